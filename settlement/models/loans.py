from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security
from settlement.models.trades import Batch


class LoanOffer(models.Model):
    """Shares that an agent will lend from its own account at the depository (article 358)."""

    folio = models.BigAutoField(primary_key=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="loan_offers")
    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    quantity = models.BigIntegerField()
    taken = models.BigIntegerField(default=0)
    premium = models.BigIntegerField(help_text="Millionths of one per cent a year.")
    offered_at = models.DateTimeField()
    good_until = models.DateField(null=True)
    withdrawn_at = models.DateTimeField(null=True)
    valpre_folio = models.CharField(max_length=40, blank=True, help_text="If staff took it in VALPRE.")
    valpre_lender = models.CharField(max_length=200, blank=True, help_text="For whom the agent acts there.")

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="offer_is_not_overdrawn", condition=Q(taken__gte=0, taken__lte=F("quantity"))
            )
        ]

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def left(self) -> int:
        return self.quantity - self.taken


class Loan(models.Model):
    """Shares borrowed on one day under one offer, for purchases of one batch."""

    class State(models.TextChoices):
        OUT = "out", pgettext_lazy("loan", "Outstanding")
        RETURNED = "returned", pgettext_lazy("loan", "Returned")
        CASH_SETTLED = "cash_settled", _("Settled in cash (LEE)")

    folio = models.BigAutoField(primary_key=True)
    offer = models.ForeignKey(LoanOffer, models.PROTECT, related_name="loans")
    account = models.ForeignKey(PositionAccount, models.PROTECT, related_name="+", help_text="The lender's.")
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")
    date = models.DateField()
    quantity = models.BigIntegerField()
    collateral = models.BigIntegerField(help_text="What the buyers paid.")
    outstanding = models.BigIntegerField(help_text="The collateral of the shares that are still out.")
    state = models.CharField(max_length=12, choices=State, default=State.OUT, db_index=True)
    renewed_on = models.DateField(null=True, help_text="The latest day whose premium is counted.")
    days = models.IntegerField(default=0)
    premium = models.BigIntegerField(default=0, help_text="Centavos so far.")
    daily_collateral = models.JSONField(default=dict, help_text="What each day's premium was paid on.")
    ended_on = models.DateField(null=True)


class PoolLoan(AppendOnly):
    """An amount that the CCV's capital lent to a short pool or, if negative, was repaid."""

    at = models.DateTimeField()
    amount = models.BigIntegerField()
    owed = models.BigIntegerField(help_text="What the pool owes the capital after it.")
