"""Moving a sound non-clearing agent's trades away from a clearing agent in default."""

import numpy as np
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk, facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import by_count
from guarantees.clearing_fund.direction import require_direction
from guarantees.models import Default
from settlement.defaults.takeover import require_standing
from settlement.models import Detour, Trade, TradeEvent
from settlement.positions.for_margin import GONE
from settlement.registration.reassignment import SidesReassigned
from settlement.trades.detours import EventLine, divert_unnetted, plain_unnetted_trades, record_events
from settlement.words import Side


def sponsored_accounts(default: Default) -> list[PositionAccount]:
    """The position accounts of the defaulter's non-clearing agents."""
    accounts = PositionAccount.objects.filter(clearing_agent=default.agent).exclude(agent=default.agent)
    return list(accounts.select_related("agent").order_by("agent__code"))


def movable_trades(default: Default, agent: Agent) -> QuerySet[Trade]:
    """The agent's trades through the defaulter that are not yet netted."""
    accounts = [account.pk for account in sponsored_accounts(default) if account.agent == agent]
    theirs = Q(seller__in=accounts) | Q(buyer__in=accounts)
    detours = Detour.objects.filter(theirs, passed=False).exclude(status__in=GONE).values("pk")
    return Trade.objects.filter(
        Q(pk__in=plain_unnetted_trades().filter(theirs).values("pk")) | Q(pk__in=detours)
    )


@article("448")
@locked
def move_agent(stamp: Stamp, default: Default, agent: Agent) -> tuple[Agent, int]:
    """Send an agent's trades that are not yet netted to its next clearing agent.

    Returns that clearing agent, and the number of trades. What is netted stays, since the cash and shares for
    it are in the defaulter's settlement account.
    """
    require_standing(default)
    require_direction(stamp.day, default)
    roster = Roster(stamp.day)
    if default.applied_at:
        raise Refusal("already_applied", _("The waterfall has provided for these trades, so they stay."))
    old = next((account.pk for account in sponsored_accounts(default) if account.agent == agent), None)
    if old is None or not roster.is_active(agent):
        raise Refusal(
            "not_movable", _("Choose an active non-clearing agent that trades through the defaulter.")
        )
    if (clearer := roster.clearer(agent)) is None:
        message = _("%(agent)s has no other active clearing agent, and there is no emergent agent.")
        raise Refusal("no_clearing_agent", message % {"agent": agent})
    new, theirs = roster.account(agent, clearer).pk, Q(seller=old) | Q(buyer=old)
    waiting = Detour.objects.filter(theirs, passed=False).exclude(status__in=GONE)
    found = (
        bulk.fetch_integers(rows, "pk", "seller", "buyer")
        for rows in (waiting, plain_unnetted_trades().filter(theirs))
    )
    trades, sellers, buyers = np.concatenate(list(found), axis=1)
    if not (count := len(trades)):
        raise Refusal("not_movable", _("It has no trade with the defaulter that is still to be netted."))
    lines: list[EventLine] = []
    for side, column, accounts in ((Side.SELL, "seller", sellers), (Side.BUY, "buyer", buyers)):
        lines += [
            (pk, TradeEvent.Kind.REASSIGNED, side, 0) for pk in np.sort(trades[accounts == old]).tolist()
        ]
        waiting.filter(**{column: old}).update(**{column: new})
    divert_unnetted(theirs, {old: new})
    record_events(stamp, lines)
    facts.record(SidesReassigned(stamp, new))
    audit.record(stamp, "default.move_agent", default, agent=agent.code, to=clearer.code, trades=count)
    message = by_count(
        count,
        gettext_noop("1 trade of %(agent)s moved from %(defaulter)s, in default, to %(clearer)s."),
        gettext_noop("%(count)s trades of %(agent)s moved from %(defaulter)s, in default, to %(clearer)s."),
    )
    values = {"count": count, "agent": agent, "defaulter": default.agent, "clearer": clearer}
    notify(stamp, Topic.DEFAULTS, "default.agent_moved", (agent.code, clearer.code), message, **values)
    return clearer, count
