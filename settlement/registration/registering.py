"""Registration at each determination, and as soon as a call is covered (articles 322 to 328)."""

from collections import Counter
from collections.abc import Iterable

from django.db.models import Min, Q, QuerySet
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, draft, publish
from guarantees.calls.call_book import short_agents
from guarantees.margin.determinations import determine, short_when_last_determined
from settlement.models import Detour, Registration, Trade, TradeEvent, TradeLoad
from settlement.positions.for_margin import determined_to, fold_into_batches, open_positions
from settlement.trades.detours import UNREGISTERED, event
from settlement.words import BUY, SELL, Status

PENDING = Status.PENDING_WITHOUT_GUARANTEE.value


def pending() -> QuerySet[Detour]:
    return Detour.objects.filter(passed=False, status=PENDING)


def blocked_accounts(roster: Roster) -> dict[int, bool]:
    """Those in which nothing can register, and whether each is without guarantee (article 301.III).

    It is if its agent is short or no active clearing agent answers for it. Suspension alone only blocks.
    """
    short = short_agents()
    if uncalled := roster.suspended - short:
        short |= short_when_last_determined(uncalled)
    blocked = {}
    for account, row in roster.accounts.items():
        trader, settler = roster.trader(account), roster.settler(account)
        orphan = row.clearing_agent_id is None or (settler != trader and not roster.is_active(settler))
        if orphan or trader.pk in short or not roster.is_active(trader):
            blocked[account] = orphan or trader.pk in short
    return blocked


def _last_arrived(stamp: Stamp) -> int:
    """No step sees a trade that is stamped later than itself."""
    later = TradeLoad.objects.filter(at__gt=stamp.at).aggregate(first=Min("first_trade"))["first"]
    return (later or bulk.next_id(Trade)) - 1


def _divert(after: int, last: int, accounts: Iterable[int]) -> None:
    """Give a detour to each new trade that has a side in one of these accounts."""
    if after < last and (accounts := list(accounts)):
        theirs = Q(seller__in=accounts) | Q(buyer__in=accounts)
        trades = Trade.objects.filter(theirs, id__range=(after + 1, last), detour=None)
        rows = bulk.fetch_integers(trades, "id", "seller", "buyer").T.tolist()
        flags = ("seller_short", "buyer_short", "seller_answered", "buyer_answered", "passed")
        rest = (Status.ASSIGNED.value, 0, "", *[False] * len(flags))
        names = ("trade", "seller", "buyer", "status", "held", "early", *flags)
        bulk.insert_rows(Detour, names, [(*row, *rest) for row in rows])


def _assign_afresh(stamp: Stamp, roster: Roster, after: int, last: int) -> None:
    """Article 446: an unregistered side with no active clearing agent goes to the next in line."""
    orphans = [
        row
        for row in roster.accounts.values()
        if not (row.clearing_agent_id and roster.is_active(roster.settler(row.pk)))
    ]
    homes = {
        row.pk: roster.account(roster.trader(row.pk), roster.clearer(roster.trader(row.pk))).pk
        for row in orphans
    }
    homes = {old: new for old, new in homes.items() if old != new}
    _divert(after, last, homes)
    unregistered = Detour.objects.filter(passed=False, status__in=UNREGISTERED, trade__lte=last)
    events = []
    for side, field in ((SELL, "seller"), (BUY, "buyer")) if homes else ():
        moved = list(unregistered.filter(**{f"{field}__in": homes}).values_list(field, "pk"))
        bulk.update_rows(Detour, [field], [(homes[old], trade) for old, trade in moved])
        events += [event(stamp, trade, TradeEvent.Kind.REASSIGNED, side) for _old, trade in moved]
    TradeEvent.objects.bulk_create(events, batch_size=1000)


def _decide(
    stamp: Stamp, roster: Roster, blocked: dict[int, bool], candidates: QuerySet[Detour]
) -> dict[str, int]:
    """Register the candidates that have neither side blocked, and leave the rest pending."""
    rows: list[bulk.Row] = []
    registered, waiting = 0, Counter[int]()
    for trade, status, seller, buyer, *was_short in candidates.values_list(
        "pk", "status", "seller", "buyer", "seller_short", "buyer_short"
    ):
        short = [blocked.get(seller, False), blocked.get(buyer, False)]
        if seller not in blocked and buyer not in blocked:
            registered += 1
            rows.append((Status.REGISTERED.value, False, False, bulk.instant(stamp.at), trade))
        elif status != PENDING or short != was_short:
            rows.append((PENDING, *short, None, trade))
            waiting.update({seller, buyer} if status != PENDING else ())
    bulk.update_rows(Detour, ["status", "seller_short", "buyer_short", "decided_at"], rows)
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
    if registered:
        audit.record(stamp, "trades.register_pending", registered)
    return {"pending": pending().count()}


@locked
def determine_and_register(stamp: Stamp, *, closing: bool = False) -> dict[str, int]:
    """Run a determination over the trades that have arrived, and register those that it covers."""
    roster, after = Roster(stamp.day), determined_to()
    last = max(after, _last_arrived(stamp))
    if last > after:
        fold_into_batches(after, last)
        Registration.objects.create(at=stamp.at, last_trade=last)
    _assign_afresh(stamp, roster, after, last)
    determine(stamp, open_positions(only_determined=True), closing=closing)
    roster = Roster(stamp.day)
    blocked = blocked_accounts(roster)
    _divert(after, last, blocked)
    candidates = Detour.objects.filter(passed=False, status__in=UNREGISTERED, trade__lte=last)
    return {"trades": last - after, **_decide(stamp, roster, blocked, candidates)}


@article("327")
@locked
def register_covered(stamp: Stamp) -> None:
    """Register at once each pending trade whose two agents are now covered, and neither suspended."""
    if pending().exists():
        roster = Roster(stamp.day)
        _decide(stamp, roster, blocked_accounts(roster), pending())
