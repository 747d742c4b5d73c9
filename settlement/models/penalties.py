from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.common.money import average_price
from ccvportal.market.models import Security
from settlement.models.trades import UNCHECKED, Trade
from settlement.words import Blame


class Penalty(models.Model):
    """One day's penalty of an account, in one security or its cash balance, and one role (article 367)."""

    class State(models.TextChoices):
        ACCRUED = "accrued", _("To be worked out at the close")
        WAITING = "waiting", _("Waiting for the TIIE")
        WORKED_OUT = "worked_out", _("To be applied at the next opening")
        APPLIED = "applied", pgettext_lazy("penalty", "Applied")
        WAIVED = "waived", pgettext_lazy("penalty", "Waived")

    folio = models.BigAutoField(primary_key=True)
    date = models.DateField(db_index=True, help_text="The day it is for.")
    account = models.ForeignKey(PositionAccount, models.PROTECT, related_name="penalties")
    security = models.ForeignKey(Security, models.PROTECT, null=True, related_name="+")
    role = EnumField(Blame, max_length=8)
    state = EnumField(State, max_length=10, default=State.ACCRUED, db_index=True)
    factor = models.CharField(max_length=32)
    price_account = models.ForeignKey(PositionAccount, models.PROTECT, null=True, related_name="+")
    price_side = models.CharField(max_length=5, blank=True)
    price_shares = models.BigIntegerField(default=0)
    price_amount = models.BigIntegerField(default=0, help_text="P is this over the shares, never rounded.")
    parts = models.JSONField(help_text="What was open, as settlement.penalties.formula.Part.")
    amount = models.BigIntegerField(null=True)
    waived_at = models.DateTimeField(null=True)
    waived_by = models.CharField(max_length=150, blank=True)
    waiver_reason = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_penalty_a_day", fields=["date", "account", "security", "role"]),
            models.UniqueConstraint(
                name="one_cash_penalty_a_day", fields=["date", "account", "role"], condition=Q(security=None)
            ),
        ]

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def key(self) -> str:
        """The key of this penalty's charge, if the agent is late, or of its debt, if it is affected."""
        return f"penalty/{self.folio}"

    @property
    def price(self) -> int | None:
        return average_price(self.price_amount, self.price_shares) if self.price_shares else None


class PenaltyCorrection(AppendOnly):
    """A penalty that was worked out again, because its TIIE28 had been stored wrongly."""

    penalty = models.ForeignKey(Penalty, models.PROTECT, related_name="corrections")
    before = models.BigIntegerField()
    after = models.BigIntegerField()
    reason = models.TextField()
    author = models.CharField(max_length=150)
    at = models.DateTimeField()


class RateConfirmation(AppendOnly):
    """Staff's word that an earlier day's TIIE28 stands for a day that has none."""

    day = models.DateField(unique=True)
    rate_date = models.DateField()
    reason = models.TextField()
    author = models.CharField(max_length=150)
    at = models.DateTimeField()


class ClientReference(models.Model):
    """A broker's own name for the client behind a trade, printed on its exports."""

    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    trade = models.ForeignKey(Trade, models.DO_NOTHING, **UNCHECKED)
    reference = models.CharField(max_length=60)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_client_a_trade", fields=["agent", "trade"])]
