from fractions import Fraction

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security
from settlement.models.trades import UNCHECKED, Trade
from settlement.words import Side


class CorporateAction(models.Model):
    """A split, a reverse split or a cash dividend (article 376)."""

    class Kind(models.TextChoices):
        SPLIT = "split", _("Split or reverse split")
        DIVIDEND = "dividend", _("Cash dividend")

    class State(models.TextChoices):
        ANNOUNCED = "announced", pgettext_lazy("corporate action", "Announced")
        RECORDED = "recorded", _("Rights recorded")
        APPLIED = "applied", pgettext_lazy("corporate action", "Applied")
        CANCELLED = "cancelled", pgettext_lazy("corporate action", "Cancelled")
        REVERSED = "reversed", pgettext_lazy("corporate action", "Reversed")

    folio = models.BigAutoField(primary_key=True)
    kind = EnumField(Kind, max_length=8)
    security = models.ForeignKey(Security, models.PROTECT, related_name="corporate_actions")
    state = EnumField(State, max_length=9, default=State.ANNOUNCED)
    effective_on = models.DateField(help_text="It is applied, or paid, at this day's opening.")
    record_date = models.DateField(null=True, help_text="A dividend goes by the holdings at this close.")
    new = models.PositiveIntegerField(null=True)
    old = models.PositiveIntegerField(null=True)
    per_share = models.BigIntegerField(null=True, help_text="Millionths.")
    source = models.CharField(max_length=200, help_text="The issuer's or the depository's notice.")
    author = models.CharField(max_length=150)
    announced_at = models.DateTimeField()
    fraction_price = models.BigIntegerField(null=True, help_text="Millionths paid for a whole new share.")
    applied_at = models.DateTimeField(null=True, help_text="Release 1.0.0 kept none, and no restatements.")
    undone_at = models.DateTimeField(null=True, help_text="When it was cancelled or reversed.")
    undone_by = models.CharField(max_length=150, blank=True)
    undone_because = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_split_announced_a_day",
                fields=["security", "effective_on"],
                condition=Q(kind="split") & ~Q(state__in=["cancelled", "reversed"]),
            )
        ]

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def key(self) -> str:
        return f"corporate_action/{self.folio}"

    @property
    def ratio(self) -> Fraction:
        """How many new shares stand for an old one."""
        return Fraction(self.new or 1, self.old or 1)


class Entitlement(AppendOnly):
    """What a corporate action did to one agent's open shares, or to its shares in one account.

    Trades that arrive later, and the cash for fractions, add rows to those of the same place.
    """

    action = models.ForeignKey(CorporateAction, models.PROTECT, related_name="entitlements")
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    account = models.ForeignKey(PositionAccount, models.PROTECT, null=True, related_name="+")
    place = models.CharField(max_length=20, help_text="A side, with a position account; else a ledger kind.")
    shares = models.BigIntegerField()
    shares_after = models.BigIntegerField(null=True)
    amount = models.BigIntegerField(null=True, help_text="A dividend to collect, or if negative to pay.")


class Restatement(AppendOnly):
    """What a split did to the open shares of one side of a trade. A later row for that side replaces it."""

    action = models.ForeignKey(CorporateAction, models.PROTECT, related_name="restatements")
    at = models.DateTimeField()
    trade = models.ForeignKey(Trade, models.DO_NOTHING, related_name="restatements", db_constraint=False)
    side = EnumField(Side, max_length=5)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    loan = models.BooleanField(help_text="The account is a lender's, which waits in the buyer's place.")
    late = models.BooleanField(help_text="The trade arrived after the split was applied.")
    amount = models.BigIntegerField()
    shares = models.BigIntegerField()
    shares_after = models.BigIntegerField()
    held = models.BigIntegerField()
    held_after = models.BigIntegerField()


class RestatedRecord(AppendOnly):
    """What a split changed in a record that names shares or a price, such as a loan or a withdrawal."""

    action = models.ForeignKey(CorporateAction, models.PROTECT, related_name="records")
    model = models.CharField(max_length=60, help_text="As app.model.")
    row = models.BigIntegerField()
    before = models.JSONField()
    after = models.JSONField(help_text="While the record still has these values, the change can be undone.")
