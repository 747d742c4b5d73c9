from datetime import date

from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.moments import MEXICO_CITY
from ccvportal.common.money import asset_text
from ccvportal.ledger.accounts import Kind


class Receipt(models.Model):
    """An advice that came as a message or in a file, and where it went (articles 305 and 406)."""

    class State(models.TextChoices):
        CREDITED = "credited", pgettext_lazy("advice", "Credited")
        SUSPENSE = "suspense", pgettext_lazy("advice", "In suspense")
        ASSIGNED = "assigned", pgettext_lazy("advice", "Assigned")
        RETURNED = "returned", pgettext_lazy("advice", "Return instructed")
        FUTURE = "future", pgettext_lazy("advice", "Waits for its value date")
        MATCHED = "matched", pgettext_lazy("advice", "Was expected")
        DUPLICATE = "duplicate", pgettext_lazy("advice", "Dismissed as a duplicate")
        UNUSABLE = "unusable", pgettext_lazy("advice", "Cannot be used")
        DISMISSED = "dismissed", pgettext_lazy("advice", "Dismissed")
        REVERSED = "reversed", pgettext_lazy("advice", "Reversed")
        # These two are no credits: one takes a credit back, and the other what the books expected to go.
        REVERSAL = "reversal", pgettext_lazy("advice", "Reverses a credit")
        DEBIT = "debit", pgettext_lazy("advice", "An expected debit")

    folio = models.BigAutoField(primary_key=True)
    reference = models.CharField(max_length=100, db_index=True)
    booked_as = models.CharField(
        max_length=100, blank=True, db_index=True, help_text="Its unique name in the books; blank from 1.0.0."
    )
    references = models.JSONField(default=list, help_text="Each is a scheme and a value.")
    at = models.DateTimeField()
    sender = models.CharField(max_length=200, blank=True, help_text="As the advice names it.")
    sender_account = models.CharField(max_length=60, blank=True)
    credited_account = models.CharField(
        max_length=60, blank=True, help_text="The CCV's, as the advice has it."
    )
    purpose = models.CharField(max_length=20, blank=True, help_text="If the advice says it in words.")
    value_date = models.DateField(null=True)
    booking_date = models.DateField(null=True)
    sent_on = models.DateField(null=True)
    duplicate = models.BooleanField(
        default=False, help_text="It is marked as a copy or a possible duplicate."
    )
    reverses = models.BooleanField(default=False, help_text="It takes a credit back.")
    fingerprint = models.CharField(max_length=100, blank=True)
    detail = models.TextField(blank=True)
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField(db_index=True, help_text="Centavos or shares.")
    matched = models.BigIntegerField(default=0, help_text="The part that the books had already counted.")
    restated = models.BigIntegerField(null=True, help_text="Its shares after a split that came in suspense.")
    state = models.CharField(max_length=10, choices=State, db_index=True)
    resembles = models.CharField(
        max_length=100, blank=True, help_text="The advice of which it may be a resend."
    )
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="receipts")
    account = models.CharField(max_length=20, choices=Kind.choices, blank=True)
    cause = models.TextField(blank=True, help_text="Why it could not be credited.")
    reason = models.TextField(blank=True, help_text="What staff gave for assigning or returning it.")
    resolved_at = models.DateTimeField(null=True)
    resolved_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def key(self) -> str:
        """Its name in the books. Two payments may share a reference, and never this."""
        return self.booked_as or self.reference

    @property
    def received_on(self) -> date:
        return self.at.astimezone(MEXICO_CITY).date()

    @property
    def to_credit(self) -> int:
        """What it is worth now. ``amount`` stays as it was advised, so that a resend is known for one."""
        return self.amount - self.matched if self.restated is None else self.restated

    @property
    def holding(self) -> str:
        return asset_text(self.asset, self.to_credit or self.amount)

    @property
    def in_suspense(self) -> bool:
        return self.state == self.State.SUSPENSE

    @property
    def reference_values(self) -> list[str]:
        return list(
            dict.fromkeys(filter(None, [self.reference, *(value for _scheme, value in self.references)]))
        )


class ReceiptKey(models.Model):
    """What an advice is found again by: a reference, or the fingerprint of a message that told it."""

    receipt = models.ForeignKey(Receipt, models.CASCADE, related_name="+")
    value = models.CharField(max_length=150, db_index=True)

    def __str__(self) -> str:
        return self.value


class Reversal(models.Model):
    """A credit that the depository took back, and what was done about it."""

    class State(models.TextChoices):
        UNIDENTIFIED = "unidentified", pgettext_lazy("reversal", "Its credit is not known")
        OPEN = "open", pgettext_lazy("reversal", "Still in the books")
        TAKEN_BACK = "taken_back", pgettext_lazy("reversal", "Taken back")
        CHARGED = "charged", pgettext_lazy("reversal", "Charged to the agent")
        BORNE = "borne", pgettext_lazy("reversal", "Borne by the CCV")
        DISMISSED = "dismissed", pgettext_lazy("reversal", "Dismissed")

    folio = models.BigAutoField(primary_key=True)
    advice = models.OneToOneField(Receipt, models.PROTECT, related_name="reversal")
    credit = models.CharField(max_length=100, blank=True, db_index=True, help_text="Its name in the books.")
    # Who sent the credit, and the account of the books that it went to.
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="+")
    owner = models.CharField(max_length=20, blank=True)
    account = models.CharField(max_length=20, blank=True)
    outstanding = models.BigIntegerField(help_text="What the books still count of it.")
    state = models.CharField(max_length=12, choices=State, db_index=True)
    reason = models.TextField(blank=True)
    resolved_at = models.DateTimeField(null=True)
    resolved_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def is_open(self) -> bool:
        return self.state in (self.State.UNIDENTIFIED, self.State.OPEN)
