from django.db import models
from django.db.models import Q

from ccvportal.common.models import AppendOnly
from ccvportal.ledger.accounts import Kind


class Posting(AppendOnly):
    """Transfers that happen together or not at all. A correction is a new posting."""

    key = models.CharField(max_length=200, unique=True)
    digest = models.CharField(max_length=64)
    concept = models.CharField(max_length=40)
    reference = models.TextField(blank=True)
    at = models.DateTimeField()
    date = models.DateField(db_index=True)


class Transfer(AppendOnly):
    """Both entries of a double entry in one row, so that an unbalanced posting cannot be stored."""

    posting = models.ForeignKey(Posting, models.PROTECT, related_name="transfers", db_constraint=False)
    source_owner = models.CharField(max_length=20)
    source_kind = models.CharField(max_length=20, choices=Kind.choices)
    target_owner = models.CharField(max_length=20)
    target_kind = models.CharField(max_length=20, choices=Kind.choices)
    asset = models.CharField(max_length=40, help_text="MXN, or a security's key.")
    amount = models.BigIntegerField(help_text="Centavos or shares.")

    class Meta:
        constraints = [models.CheckConstraint(name="transfer_is_positive", condition=Q(amount__gt=0))]
        indexes = [
            models.Index(fields=["source_owner", "source_kind", "posting"]),
            models.Index(fields=["target_owner", "target_kind", "posting"]),
        ]


class Balance(models.Model):
    """The running sum of an account's transfers in one asset."""

    owner = models.CharField(max_length=20)
    kind = models.CharField(max_length=20, choices=Kind.choices)
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField()

    fill_factor = 45

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_balance", fields=["kind", "owner", "asset"]),
            models.CheckConstraint(name="never_overdrawn", condition=Q(amount__gte=0) | Q(kind="outside")),
        ]
