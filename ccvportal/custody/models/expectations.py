"""What the books have counted before the depository has advised it."""

from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.money import asset_text
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Posting


class Expectation(models.Model):
    """What one posting brought into one kind of account, on the word of staff or of a rule."""

    class Cause(models.TextChoices):
        LOAN = "loan", pgettext_lazy("expected", "Borrowed shares")
        BROKER = "broker", pgettext_lazy("expected", "A broker's proceeds or shares")
        DIVIDEND = "dividend", pgettext_lazy("expected", "Dividend")
        SPLIT = "split", pgettext_lazy("expected", "A split's shares")
        YIELD = "yield", pgettext_lazy("expected", "Investment yield")
        MATURITY = "maturity", pgettext_lazy("expected", "Matured collateral")
        SALE = "sale", pgettext_lazy("expected", "Collateral sold")
        OWN_CASH = "own_cash", pgettext_lazy("expected", "The CCV's own cash")
        FINE = "fine", pgettext_lazy("expected", "Fine")
        COSTS = "costs", pgettext_lazy("expected", "Costs of a procedure")
        RECOVERY = "recovery", pgettext_lazy("expected", "Recovery from a defaulter")
        BY_HAND = "by_hand", pgettext_lazy("expected", "Credited by hand")

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("expected", "Awaited")
        MATCHED = "matched", pgettext_lazy("expected", "Arrived")
        WRITTEN_OFF = "written_off", pgettext_lazy("expected", "Written off")
        CANCELLED = "cancelled", pgettext_lazy("expected", "Undone")

    # Who paid these is known only to the parties of the case (article 611), so no page says it.
    CONFIDENTIAL = (Cause.FINE, Cause.COSTS)

    folio = models.BigAutoField(primary_key=True)
    cause = models.CharField(max_length=12, choices=Cause)
    posting = models.ForeignKey(Posting, models.PROTECT, related_name="+")
    account = EnumField(Kind, max_length=20)
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField(help_text="Centavos or shares; below zero for what the depository takes.")
    outstanding = models.BigIntegerField(help_text="The part that is still awaited, with the same sign.")
    state = models.CharField(max_length=12, choices=State, default=State.OPEN, db_index=True)
    sender = models.CharField(max_length=200, blank=True, help_text="Who should send it: a code or a name.")
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="+")
    their_reference = models.CharField(max_length=200, blank=True, help_text="As staff entered it.")
    at = models.DateTimeField()
    date = models.DateField()
    due_on = models.DateField()

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        """What its sender should quote. Those of one posting share it: one payment may bring them all."""
        return f"EXP{self.posting_id:09d}"

    @property
    def holding(self) -> str:
        return asset_text(self.asset, self.amount)


class Fulfilment(models.Model):
    """A part of an expectation that stopped being awaited; or, with the other sign, is awaited again."""

    class Way(models.TextChoices):
        ADVICE = "advice", pgettext_lazy("expected", "Matched to its advice")
        BY_HAND = "by_hand", pgettext_lazy("expected", "Matched by hand")
        WRITTEN_OFF = "written_off", pgettext_lazy("expected", "Written off")
        CANCELLED = "cancelled", pgettext_lazy("expected", "Undone")
        REVERSED = "reversed", pgettext_lazy("expected", "Its advice was reversed")

    expectation = models.ForeignKey(Expectation, models.PROTECT, related_name="fulfilments")
    way = models.CharField(max_length=12, choices=Way)
    amount = models.BigIntegerField()
    receipt = models.BigIntegerField(null=True, db_index=True, help_text="The folio of its advice.")
    note = models.TextField(blank=True)
    at = models.DateTimeField()
    date = models.DateField(db_index=True)
    author = models.CharField(max_length=150)

    def __str__(self) -> str:
        return f"{self.expectation_id}/{self.pk}"
