"""What every deposit and withdrawal must be, whatever the agent's standing."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.money import CASH, MAX_QUANTITY, MAX_TRADE_AMOUNT, asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from ccvportal.market.securities import haircuts_on, security_by_key
from guarantees.models import Fund

# How many of the accepted securities a refusal names.
LISTED = 10


def check_amount(asset: str, amount: int) -> None:
    most = MAX_TRADE_AMOUNT if asset == CASH else MAX_QUANTITY
    if not 0 < amount <= most:
        message = _("Give an amount above zero and no more than %(most)s.")
        raise Refusal("bad_amount", message % {"most": asset_text(asset, most)})


def check_movement(agent: Agent, fund: Fund, asset: str, amount: int) -> None:
    check_amount(asset, amount)
    if asset != CASH:
        security_by_key(asset)
    if fund == Fund.CLEARING_FUND and not agent.clears:
        raise Refusal("not_a_clearing_agent", _("Only clearing agents have a share of the clearing fund."))


@article("407.I")
def check_eligible(asset: str, day: date) -> None:
    """Refuse a security that the Risk Committee does not accept, or that has matured."""
    if asset == CASH:
        return
    eligible = Security.objects.filter(pk__in=haircuts_on(day)).exclude(matures_on__lte=day)
    if not eligible.filter(key=asset).exists():
        keys = list(eligible.values_list("key", flat=True)[: LISTED + 1])
        accepted = ", ".join([_("cash"), *keys[:LISTED], *(["…"] if len(keys) > LISTED else [])])
        message = _("%(asset)s is not eligible as collateral. What is accepted: %(accepted)s.")
        raise Refusal("ineligible_collateral", message % {"asset": asset, "accepted": accepted})
