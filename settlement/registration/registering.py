"""Registration at each determination, and as soon as a call is covered."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from django.db.models import BigIntegerField, Count, F, Min, QuerySet
from django.db.models.functions import Cast
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk, clock, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, draft, notify, publish
from guarantees.calls.call_book import short_agents
from guarantees.margin.determinations import determine, short_when_last_determined
from settlement.models import Detour, Registration, TradeEvent, TradeLoad
from settlement.positions.for_margin import determined_to, fold_into_batches, open_positions
from settlement.registration.rules.assignment import clearing_agent_now
from settlement.registration.rules.eligibility import (
    AccountStanding,
    Decision,
    blocked_among,
    decide_registration,
    standing_of,
)
from settlement.trades.columns import trade_columns
from settlement.trades.detours import UNREGISTERED, insert_detours, record_events
from settlement.trades.ids import last_trade_id
from settlement.words import Side, Status

PENDING = Status.PENDING_WITHOUT_GUARANTEE
# The columns of a detour that hold a ``Decision``.
DECISION = ("status", "seller_short", "buyer_short")
# The position accounts of a trade's seller and buyer.
Pair = tuple[int, int]


def pending() -> QuerySet[Detour]:
    """The trades that a determination has seen and that are not yet registered or rejected."""
    return Detour.objects.filter(passed=False, status=PENDING)


def _active(roster: Roster) -> set[str]:
    return {agent.code for agent in roster.agents.values() if roster.is_active(agent)}


def _assigned_to(roster: Roster, account: int) -> str | None:
    return roster.settler(account).code if roster.accounts[account].clearing_agent_id else None


def _standings(roster: Roster) -> dict[int, AccountStanding]:
    """The standing of every position account, by its id."""
    short = short_agents()
    # A suspended agent may be short with no call open, so its last determination is asked instead.
    if uncalled := roster.suspended - short:
        short |= short_when_last_determined(uncalled)
    codes, active = {roster.agents[agent].code for agent in short}, _active(roster)
    return {
        account: standing_of(roster.trader(account).code, _assigned_to(roster, account), codes, active)
        for account in roster.accounts
    }


def blocked_accounts(roster: Roster) -> dict[int, bool]:
    """The position accounts in which nothing can register now, and whether each is without guarantee."""
    return blocked_among(_standings(roster))


def last_arrived(stamp: Stamp) -> int:
    """The id of the last trade that had arrived by then. A step that runs late must not see later ones.

    A stamp that is still in the future came from a wrong clock, and holds nothing back.
    """
    later = TradeLoad.objects.filter(at__gt=stamp.at, at__lte=clock.now(), first_trade__gt=determined_to())
    first = later.aggregate(first=Min("first_trade"))["first"]
    return first - 1 if first else last_trade_id()


def _tell_of_any_left_out(stamp: Stamp, last: int) -> None:
    """Trades are determined in the order stored, so one that came in time can wait behind a later one."""
    loads = TradeLoad.objects.filter(first_trade__gt=last, at__lte=stamp.at)
    if count := sum(end - first + 1 for first, end in loads.values_list("first_trade", "last_trade")):
        message = gettext_noop(
            "The determination of %(at)s left out trades that had come by then, "
            "since they were stored after a later one: %(count)s. The next determination takes them."
        )
        notify(stamp, Topic.OPERATIONS, "trades.left_out", STAFF, message, at=stamp.at, count=count)


def _plain_trades_in(accounts: Iterable[int], after: int, last: int) -> list[list[int]]:
    """The id, seller and buyer of each new trade that has a side in one of these accounts and no detour."""
    if after == last or not (accounts := list(accounts)):
        return []
    trades = trade_columns(after + 1, last, "id", "seller", "buyer")
    (detoured,) = bulk.fetch_integers(Detour.objects.filter(pk__gt=after, pk__lte=last), "pk")
    return trades[:, np.isin(trades[1:], accounts).any(axis=0) & ~np.isin(trades[0], detoured)].T.tolist()


def _divert(trades: list[list[int]], decide: Callable[[int, int], Decision]) -> None:
    """Give each of these trades a detour, with the decision on its seller and buyer."""
    decided = cache(lambda *sides: (str((decision := decide(*sides)).status), *decision[1:]))
    rows = ((trade, seller, buyer, *decided(seller, buyer)) for trade, seller, buyer in trades)
    insert_detours(("trade", "seller", "buyer", *DECISION), rows)


def accounts_afresh(roster: Roster) -> dict[int, int]:
    """For each position account that has no active clearing agent, the one that its sides move to."""
    active, moves = _active(roster), {}
    for account in list(roster.accounts):
        agent, assigned_to = roster.trader(account), _assigned_to(roster, account)
        next_in_line = roster.clearer(agent)
        code = clearing_agent_now(assigned_to, active, next_in_line.code if next_in_line else None)
        if code != assigned_to:
            moves[account] = roster.account(agent, roster.by_code[code] if code else None).pk
    return moves


def _assign_afresh(stamp: Stamp, roster: Roster, after: int, last: int) -> None:
    """Move each unregistered side that has no active clearing agent, and note it in the trade's history."""
    new_accounts = accounts_afresh(roster)
    _divert(
        _plain_trades_in(new_accounts, after, last), lambda *_sides: Decision(Status.ASSIGNED, False, False)
    )
    for side, field in ((Side.SELL, "seller"), (Side.BUY, "buyer")) if new_accounts else ():
        leaving = _undecided(last).filter(**{f"{field}__in": new_accounts})
        moved = bulk.fetch_integers(leaving, "pk", field).T.tolist()
        bulk.update_rows(Detour, [field], [(new_accounts[old], trade) for trade, old in moved])
        record_events(stamp, [(trade, TradeEvent.Kind.REASSIGNED, side, 0) for trade, _old in sorted(moved)])


def _undecided(last: int) -> QuerySet[Detour]:
    return Detour.objects.filter(passed=False, status__in=UNREGISTERED, pk__lte=last)


def _decide(
    stamp: Stamp, standings: dict[int, AccountStanding], candidates: QuerySet[Detour]
) -> Counter[Pair]:
    """Write the decision on each of these trades if it changed, and count those that are newly pending.

    A day has many trades and few pairs of accounts, so the rule is asked about the pairs.
    """
    changes: dict[Decision, set[int]] = defaultdict(set)
    registered, newly_pending, width = 0, Counter[Pair](), max(standings, default=0) + 1
    groups = candidates.order_by().values_list("seller", "buyer", *DECISION).annotate(Count("pk"))
    for seller, buyer, *before, count in groups:
        decision = decide_registration(standings[seller], standings[buyer])
        if decision != tuple(before):
            changes[decision].add(seller * width + buyer)
        if decision.status == Status.REGISTERED:
            registered += count
        elif before[0] != PENDING:
            newly_pending[seller, buyer] += count
    by_pair = candidates.alias(pair=Cast("seller", BigIntegerField()) * width + F("buyer"))
    for decision, pairs in changes.items():
        columns = dict(zip(DECISION, decision, strict=True))
        decided_at = stamp.at if decision.status == Status.REGISTERED else None
        by_pair.filter(pair__in=bulk.among(pairs)).exclude(**columns).update(**columns, decided_at=decided_at)
    if registered:
        audit.record(stamp, "trades.register_pending", registered)
    return newly_pending


def _tell_of_pending(stamp: Stamp, roster: Roster, newly_pending: Counter[Pair]) -> None:
    waiting = Counter[int]()
    for pair, count in sorted(newly_pending.items()):
        waiting.update(dict.fromkeys(pair, count))
    message = gettext_noop(
        "Trades of %(agent)s pending registration, for lack of guarantees on one side: %(count)s."
    )
    notices = []
    for account, count in waiting.items():
        to = roster.codes(account)
        link = links.UNREGISTERED_TRADES.format(to[0])
        notices += draft(
            stamp, Topic.TRADES, "trades.pending", to, message, link=link, agent=to[0], count=count
        )
    publish(notices)


@article("322", "328", "335")
@locked
def determine_and_register(stamp: Stamp, *, closing: bool = False) -> dict[str, int]:
    """Run a determination over the trades that have arrived, and register those that it covers.

    The trades that earlier determinations left pending are tried again.
    """
    roster, after = Roster(stamp.day), determined_to()
    last = max(after, last_arrived(stamp))
    if last > after:
        fold_into_batches(after, last)
        Registration.objects.create(at=stamp.at, last_trade=last)
    _tell_of_any_left_out(stamp, last)
    _assign_afresh(stamp, roster, after, last)
    determine(stamp, open_positions(only_determined=True), closing=closing)
    # The roster is read again, because the determination may have ended a suspension.
    roster = Roster(stamp.day)
    standings = _standings(roster)
    newly_pending = _decide(stamp, standings, _undecided(last))
    blocked = _plain_trades_in(blocked_among(standings), after, last)
    _divert(blocked, lambda seller, buyer: decide_registration(standings[seller], standings[buyer]))
    newly_pending.update((seller, buyer) for _trade, seller, buyer in blocked)
    _tell_of_pending(stamp, roster, newly_pending)
    return {"trades": last - after, "pending": pending().count()}


@article("327")
@locked
def register_covered(stamp: Stamp) -> None:
    """Register at once each pending trade whose two agents are now covered, and neither suspended."""
    if pending().exists():
        _decide(stamp, _standings(Roster(stamp.day)), pending())
