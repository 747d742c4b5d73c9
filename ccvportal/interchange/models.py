from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.models import AppendOnly
from ccvportal.common.money import asset_text
from ccvportal.ledger.accounts import Kind


class Correction(AppendOnly):
    """An exchange's report that corrected a trade, kept so that its resend is known for one."""

    digest = models.CharField(max_length=64, unique=True)


class Receipt(models.Model):
    """An advice that came as a message or in a file, and where it went (articles 305 and 406)."""

    class State(models.TextChoices):
        CREDITED = "credited", pgettext_lazy("advice", "Credited")
        SUSPENSE = "suspense", pgettext_lazy("advice", "In suspense")
        ASSIGNED = "assigned", pgettext_lazy("advice", "Assigned")
        RETURNED = "returned", pgettext_lazy("advice", "Returned")

    folio = models.BigAutoField(primary_key=True)
    reference = models.CharField(max_length=100, unique=True)
    at = models.DateTimeField()
    sender = models.CharField(max_length=200, blank=True, help_text="As the advice names it.")
    detail = models.TextField(blank=True)
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField(help_text="Centavos or shares.")
    restated = models.BigIntegerField(null=True, help_text="Its shares after a split that came in suspense.")
    state = models.CharField(max_length=8, choices=State, db_index=True)
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="receipts")
    account = models.CharField(max_length=20, choices=Kind.choices, blank=True)
    cause = models.TextField(blank=True, help_text="Why a known sender could not be credited.")
    reason = models.TextField(blank=True, help_text="What staff gave for assigning or returning it.")
    resolved_at = models.DateTimeField(null=True)
    resolved_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def to_credit(self) -> int:
        """What it is worth now. ``amount`` stays as it was advised, so that a resend is known for one."""
        return self.amount if self.restated is None else self.restated

    @property
    def holding(self) -> str:
        return asset_text(self.asset, self.to_credit)

    @property
    def in_suspense(self) -> bool:
        return self.state == self.State.SUSPENSE


class DepositoryStatement(models.Model):
    """What the depository says that the CCV held at the end of a day. Another for that day replaces it."""

    date = models.DateField(unique=True)
    source = models.TextField()
    loaded_at = models.DateTimeField()
    loaded_by = models.CharField(max_length=150)
    balances = models.JSONField(help_text="Centavos or shares, by asset.")
    assets = models.PositiveIntegerField(help_text="How many either side holds.")
    differences = models.PositiveIntegerField()


class Break(models.Model):
    """A difference in one asset. While it stays the same from day to day, it is one break."""

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("break", "Unexplained")
        EXPLAINED = "explained", pgettext_lazy("break", "Explained")
        CLEARED = "cleared", pgettext_lazy("break", "Cleared")

    folio = models.BigAutoField(primary_key=True)
    asset = models.CharField(max_length=40)
    date = models.DateField(help_text="Of the first statement that showed it.")
    last_seen = models.DateField()
    gone_on = models.DateField(null=True, help_text="Of the first statement that no longer showed it.")
    books = models.BigIntegerField()
    depository = models.BigIntegerField()
    state = models.CharField(max_length=9, choices=State, default=State.OPEN, db_index=True)
    explanation = models.TextField(blank=True)
    explained_by = models.CharField(max_length=150, blank=True)
    cleared_at = models.DateTimeField(null=True)
    cleared_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def difference(self) -> int:
        """Positive where the depository has more."""
        return self.depository - self.books
