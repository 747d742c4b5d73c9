from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security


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

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_split_announced_a_day",
                fields=["security", "effective_on"],
                condition=Q(kind="split") & ~Q(state="cancelled"),
            )
        ]

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def key(self) -> str:
        return f"corporate_action/{self.folio}"


class Entitlement(AppendOnly):
    """What a corporate action did to one agent's open shares, or to its shares in one account."""

    action = models.ForeignKey(CorporateAction, models.PROTECT, related_name="entitlements")
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    account = models.ForeignKey(PositionAccount, models.PROTECT, null=True, related_name="+")
    place = models.CharField(max_length=20, help_text="A side, with a position account; else a ledger kind.")
    shares = models.BigIntegerField()
    shares_after = models.BigIntegerField(null=True)
    amount = models.BigIntegerField(null=True, help_text="A dividend to collect, or if negative to pay.")
