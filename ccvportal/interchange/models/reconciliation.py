from django.db import models
from django.db.models import Q
from django.utils.translation import pgettext_lazy

from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.interchange.depository.reconciliation.rules.causes import Cause
from ccvportal.interchange.depository.statement import Scope


class DepositoryStatement(models.Model):
    """What the depository says that the CCV held. A table replaces the one for its day and account."""

    class Pending(models.TextChoices):
        BREAKS = "breaks"
        CERTIFICATE = "certificate"

    date = models.DateField(db_index=True)
    account = models.CharField(max_length=100, blank=True, help_text="Blank for all the accounts together.")
    scope = EnumField(Scope, max_length=10, default=Scope.EVERYTHING)
    final = models.BooleanField(default=True)
    as_of = models.DateTimeField(null=True, help_text="Its own moment, if it gave one.")
    reference = models.CharField(max_length=100, blank=True)
    sequence = models.BigIntegerField(null=True)
    digest = models.CharField(
        max_length=64, blank=True, help_text="Of a message's figures. A table has none."
    )
    source = models.TextField()
    loaded_at = models.DateTimeField()
    loaded_by = models.CharField(max_length=150)
    last_posting = models.BigIntegerField(null=True, help_text="What the books had when it came.")
    last_entry = models.BigIntegerField(null=True)
    balances = models.JSONField(help_text="Centavos or shares, by asset.")
    movements = models.JSONField(null=True, help_text="Asset, amount, references, detail and reversal.")
    assets = models.PositiveIntegerField(help_text="How many either side holds.")
    differences = models.PositiveIntegerField()
    pending = models.CharField(
        max_length=11,
        choices=Pending,
        blank=True,
        default="",
        help_text="What its long review has yet to do.",
    )
    asked_again_at = models.DateTimeField(
        null=True, help_text="By the real clock, while that review has yet to compare its day again."
    )

    @property
    def is_under_review(self) -> bool:
        return bool(self.pending)

    @property
    def is_table(self) -> bool:
        return not self.digest


class Break(models.Model):
    """A difference in one asset of one account. While a balance's stays the same, it is one break."""

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("break", "Unexplained")
        EXPLAINED = "explained", pgettext_lazy("break", "Explained")
        CLEARED = "cleared", pgettext_lazy("break", "Cleared")

    folio = models.BigAutoField(primary_key=True)
    account = models.CharField(max_length=100, blank=True, help_text="Blank for all the accounts together.")
    asset = models.CharField(max_length=40)
    of_movement = models.BooleanField(default=False, help_text="Its figures are a movement's, not balances.")
    reference = models.TextField(blank=True, help_text="That movement's.")
    statement = models.ForeignKey(DepositoryStatement, models.PROTECT, null=True, related_name="breaks")
    date = models.DateField(help_text="Of the first statement that showed it.")
    last_seen = models.DateField(db_index=True)
    gone_on = models.DateField(null=True, help_text="Of the first statement that no longer showed it.")
    books = models.BigIntegerField()
    depository = models.BigIntegerField()
    cause = models.CharField(max_length=20, choices=Cause.choices, blank=True)
    related = models.JSONField(default=list, help_text="The references or accounts that point to its cause.")
    state = models.CharField(max_length=9, choices=State, default=State.OPEN, db_index=True)
    explanation = models.TextField(blank=True)
    explained_by = models.CharField(max_length=150, blank=True)
    cleared_at = models.DateTimeField(null=True)
    cleared_by = models.CharField(max_length=150, blank=True)
    ended_by_itself = models.BooleanField(default=False, help_text="A later message showed that it was none.")

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def difference(self) -> int:
        """Positive where the depository has more."""
        return self.depository - self.books


class Certificate(models.Model):
    """That a day's books equal the depository's. Once signed it never changes: it is voided, for another."""

    SIGNATURES = 2

    date = models.DateField(db_index=True)
    as_of = models.DateTimeField(help_text="The moment of the last of its statements.")
    prepared_at = models.DateTimeField()
    figures = models.JSONField()
    digest = models.CharField(max_length=64)
    exceptions = models.PositiveIntegerField(help_text="Its breaks, explained or not.")
    unexplained = models.PositiveIntegerField()
    signed_at = models.DateTimeField(null=True, help_text="By the second person.")
    voided_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_certificate_a_day", fields=["date"], condition=Q(voided_at=None)
            )
        ]

    def __str__(self) -> str:
        return str(self.date)


class CertificateSignature(AppendOnly):
    certificate = models.ForeignKey(Certificate, models.PROTECT, related_name="signatures")
    signer = models.CharField(max_length=150)
    at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(name="one_signature_each", fields=["certificate", "signer"])]
