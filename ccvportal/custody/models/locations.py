from django.db import models

from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.custody.locations.rules import Origin


class AccountEntry(AppendOnly):
    """Our record of a movement in one of the CCV's accounts. It is kept only with the link confirmed."""

    account = models.CharField(max_length=100, help_text="A number, or a purpose that had none.")
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField(help_text="Centavos or shares; below zero for what left.")
    origin = EnumField(Origin, max_length=11)
    references = models.TextField(blank=True, help_text="One a line.")
    posting = models.BigIntegerField(null=True, help_text="The one that an advice gave rise to.")
    counted_in = models.CharField(max_length=20, blank=True, help_text="The kind that an advice credited.")
    date = models.DateField(help_text="The day on which it moved, as far as we know.")
    earliest = models.DateTimeField(help_text="It cannot have moved before this.")
    at = models.DateTimeField(db_index=True, help_text="When we learned of it.")


class AccountHolding(models.Model):
    """The running sum of an account's entries in one asset."""

    account = models.CharField(max_length=100)
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_account_holding", fields=["account", "asset"])]


class Bookmark(models.Model):
    """The last row of each table that the holdings have taken in. There is one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    since = models.DateTimeField(help_text="When the link was last adopted.")
    posting = models.BigIntegerField()
    event = models.BigIntegerField()
    expectation = models.BigIntegerField()
    fulfilment = models.BigIntegerField()
    entry = models.BigIntegerField()
    missing = models.JSONField(default=list, help_text="Account, asset and units that statements lack.")
    night_of = models.DateField(null=True, help_text="From that day's close until the next opening.")
