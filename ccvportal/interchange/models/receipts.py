from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.money import asset_text
from ccvportal.ledger.accounts import Kind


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
