"""Selling the securities in another member's share of the clearing fund, to pay its part of a loss."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, asset_text, cost, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.ledger.accounts import OUTSIDE
from ccvportal.ledger.balances import holdings
from ccvportal.ledger.posting import Move
from ccvportal.ledger.references import require_unused
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from guarantees.clearing_fund.direction import require_direction
from guarantees.collateral.movement_checks import check_amount
from guarantees.models import Default, Fund
from settlement.defaults.estate import Estate
from settlement.defaults.takeover import require_standing

CONCEPT = "share_sale"
# A total this many times above or below the shares' value at the mark has a misplaced decimal point.
IMPLAUSIBLE = 5


def to_raise(estate: Estate) -> dict[Agent, int]:
    """The members whose securities may be sold for this default, and the cash that each must find.

    That is what it owes the capital; or, before the waterfall, the part that the capital cannot advance.
    A member that has since defaulted is left out: its securities are sold in its own default.
    """
    owed = estate.default.share_advances.owed() if estate.default else {}
    if not owed and not estate.not_closed_out and (plan := estate.plan).capital_lacks:
        owed = {share.owner: amount for share, amount in plan.against_securities.items()}
    members = Agent.objects.filter(code__in=owed).exclude(pk__in=suspended_agents(Suspension.Kind.DEFINITIVE))
    return {member: owed[member.code] for member in members.order_by("code")}


def saleable(estate: Estate) -> list[tuple[Agent, str, int]]:
    """Each of those members' holdings: its owner, the security's key and the shares."""
    return [
        (member, key, shares)
        for member in to_raise(estate)
        for key, shares in sorted(holdings(Fund.CLEARING_FUND.account(member.code)).items())
        if key != CASH
    ]


def value_at_mark(stamp: Stamp, security: Security, shares: int) -> int | None:
    mark = marks(stamp.at, [security.pk]).get(security.pk)
    return cost(shares, mark.price) if mark else None


@article("431", "456")
@locked
def sell_share(
    stamp: Stamp,
    default: Default,
    member: Agent,
    security: Security,
    shares: int,
    amount: int,
    reference: str,
) -> None:
    """Book the broker's sale. Its proceeds take the securities' place in the share, and so repay the capital.

    The member must still restore its share, since the sale only turns what it bore into cash.
    """
    require_standing(default)
    require_direction(stamp.day, default)
    check_amount(security.key, shares)
    check_amount(CASH, amount)
    if member not in to_raise(Estate.of(stamp.day, default, stamp.at)):
        message = _("No securities of %(agent)s are to be sold for this default.")
        raise Refusal("share_not_blocked", message % {"agent": member})
    value = value_at_mark(stamp, security, shares)
    if value and not value <= amount * IMPLAUSIBLE <= value * IMPLAUSIBLE**2:
        message = _("At the last price those shares come to %(value)s. Check the total and the shares.")
        raise Refusal("implausible_amount", message % {"value": money_text(value)})
    require_unused(reference, CONCEPT)
    share = Fund.CLEARING_FUND.account(member.code)
    sold = Outflow(Instructed.COLLATERAL_SALE, share, shares, security.key, cause=default.key)
    posting = send_out(stamp, CONCEPT, [sold, Move(OUTSIDE, share, amount)], reference=reference)
    expect(stamp, posting, Cause.SALE, reference=reference)
    terms = {"owner": member.code, "security": security.key, "shares": shares, "amount": amount}
    audit.record(stamp, "default.sell_share", default, agent=default.agent.code, **terms)
    notify(
        stamp,
        Topic.DEFAULTS,
        "default.share_sold",
        member.code,
        gettext_noop(
            "The CCV sold %(holding)s from your share of the clearing fund for %(amount)s, "
            "to pay your part in the default of %(agent)s."
        ),
        link=links.GUARANTEE_STATEMENT,
        holding=asset_text(security.key, shares),
        amount=money_text(amount),
        agent=default.agent,
    )
