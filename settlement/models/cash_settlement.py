from typing import TypeAlias

from django.db import models
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import PositionAccount
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security
from settlement.fails.cash_settlement.rules.responses import Response
from settlement.words import Blame


class TenderOffer(models.Model):
    """A public offer for a security. A later one replaces it."""

    folio = models.BigAutoField(primary_key=True)
    security = models.ForeignKey(Security, models.PROTECT, related_name="tender_offers")
    price = models.BigIntegerField()
    recorded_at = models.DateTimeField()
    ends_on = models.DateField(null=True, help_text="Its last day.")
    withdrawn_at = models.DateTimeField(null=True)
    source = models.TextField(blank=True)
    author = models.CharField(max_length=150)


class CashSettlement(models.Model):
    """Shares of one security that were extinguished for cash on one day (articles 376.01 to 376.05)."""

    class State(models.TextChoices):
        STRUCK = "struck", _("In effect, with no figure yet")
        FIRST_FIGURE = "first_figure", _("First figure")
        FINAL = "final", _("Final figure")

    folio = models.BigAutoField(primary_key=True)
    date = models.DateField()
    security = models.ForeignKey(Security, models.PROTECT, related_name="cash_settlements")
    state = EnumField(State, max_length=12, default=State.STRUCK, db_index=True)
    quantity = models.BigIntegerField()
    purchases = models.BigIntegerField(help_text="C: the affected accounts' trade amounts.")
    sales = models.BigIntegerField(help_text="V: the late accounts' trade amounts.")
    quote = models.JSONField(null=True, help_text="The prices used, as cash_settlement.methods.Quote.")
    reference_price = models.BigIntegerField(null=True)
    opening_price = models.BigIntegerField(null=True, help_text="Per share as it was struck.")
    opening_by = models.CharField(max_length=150, blank=True, help_text="Who typed it, or said it had none.")
    market_risk = models.BigIntegerField(default=0)
    opening_adjustment = models.BigIntegerField(default=0)
    expenses = models.BigIntegerField(default=0)
    waiting_for = models.DateField(null=True, help_text="The day whose prices have to be loaded.")
    final_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_cash_settlement_a_day", fields=["date", "security"])]

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def key(self) -> str:
        """The group of its charges and debts, and the start of their keys."""
        return f"cash_settlement/{self.folio}"

    @property
    def balance_difference(self) -> int:
        """What the pool lacks because the purchases cost more than the sales: the norm's Dif."""
        return max(self.purchases - self.sales, 0)

    @property
    def pool_gain(self) -> int:
        return max(self.sales - self.purchases, 0)

    @property
    def total(self) -> int | None:
        if self.state == self.State.STRUCK:
            return None
        return self.market_risk + self.balance_difference + self.opening_adjustment + self.expenses


class CashSettlementParty(models.Model):
    """An account's part in a cash settlement. Ids rise in queue order."""

    settlement = models.ForeignKey(CashSettlement, models.PROTECT, related_name="parties")
    account = models.ForeignKey(PositionAccount, models.PROTECT, related_name="cash_settlements")
    role = EnumField(Blame, max_length=8)
    quantity = models.BigIntegerField()
    trade_amount = models.BigIntegerField()
    collateral = models.BigIntegerField(default=0, help_text="What it keeps as a lender.")
    spans = models.JSONField(help_text="Which shares: each a run, and how many had left it before and after.")
    market_risk = models.BigIntegerField(default=0)
    opening_adjustment = models.BigIntegerField(default=0)
    amount = models.BigIntegerField(null=True, help_text="What it pays if late, or is paid if affected.")

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_part_a_role", fields=["settlement", "account", "role"])
        ]

    @property
    def key(self) -> str:
        return f"cash_settlement/{self.settlement_id}/{self.role}/{self.account_id}"


class CashSettlementExpense(AppendOnly):
    """An expense of the CCV in a cash settlement. A negative one corrects an earlier one."""

    settlement = models.ForeignKey(CashSettlement, models.PROTECT, related_name="expense_items")
    amount = models.BigIntegerField()
    description = models.TextField()
    author = models.CharField(max_length=150)
    at = models.DateTimeField()


class CashSettlementCorrection(AppendOnly):
    """A change to the prices or the expenses of a cash settlement whose figure had been given."""

    settlement = models.ForeignKey(CashSettlement, models.PROTECT, related_name="corrections")
    before = models.JSONField(help_text="As cash_settlement.corrections.Inputs.")
    after = models.JSONField()
    reason = models.TextField()
    author = models.CharField(max_length=150)
    at = models.DateTimeField()


class CashSettlementResponse(AppendOnly):
    """What a party's signatory said of its terms (376.03), or what staff answered."""

    Kind: TypeAlias = Response

    party = models.ForeignKey(CashSettlementParty, models.PROTECT, related_name="responses")
    kind = EnumField(Response, max_length=8)
    text = models.TextField(blank=True)
    author = models.CharField(max_length=150)
    author_name = models.CharField(max_length=300, blank=True)
    at = models.DateTimeField()
    digest = models.CharField(max_length=64, help_text="SHA-256 of the terms as they stood.")


class CashSettlementReview(AppendOnly):
    """The half-yearly review of n and r, with the evidence that was before the Risk Committee."""

    folio = models.BigAutoField(primary_key=True)
    at = models.DateTimeField()
    author = models.CharField(max_length=150)
    horizon = models.IntegerField()
    tolerance = models.CharField(max_length=32)
    effective_from = models.DateField()
    resolution = models.TextField()
    evidence = models.JSONField()
