from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.fields import EnumField
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.market.models import Security
from guarantees.models import Default


class CloseOut(models.Model):
    """An execution by the CCV's broker (articles 378 and 453). Nothing moves until the waterfall."""

    class State(models.TextChoices):
        RECORDED = "recorded", pgettext_lazy("execution", "Recorded")
        APPLIED = "applied", pgettext_lazy("execution", "Applied")
        VOID = "void", _("Entered by mistake")

    folio = models.BigAutoField(primary_key=True)
    default = models.ForeignKey(Default, models.PROTECT, related_name="close_outs")
    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    quantity = models.BigIntegerField(
        help_text="Negative for a sale. A split restates it until it is applied."
    )
    proceeds = models.BigIntegerField(help_text="Negative for a purchase.")
    fund_owner = models.CharField(max_length=20, blank=True, help_text="For a sale of collateral, whose.")
    fund = models.CharField(max_length=20, blank=True)
    reference = models.CharField(max_length=200, blank=True)
    state = EnumField(State, max_length=8, default=State.RECORDED)
    at = models.DateTimeField()
    author = models.CharField(max_length=150)

    @property
    def pledged_in(self) -> Account | None:
        return Account(self.fund_owner, Kind(self.fund)) if self.fund else None


class BrokerClaim(models.Model):
    """Cash or shares that the broker is still to take from the defaulter's settlement account."""

    default = models.ForeignKey(Default, models.PROTECT, related_name="broker_claims")
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_broker_claim_an_asset", fields=["default", "asset"]),
            models.CheckConstraint(name="broker_claim_is_positive", condition=Q(amount__gt=0)),
        ]
