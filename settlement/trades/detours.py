"""Finding a trade, and giving it a ``Detour`` when it leaves the plain path.

On the plain path a trade registers at its first determination and is netted when due, with no row of its own
to say so. Nearly every trade takes it, which is what lets a day have a million.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common import bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from settlement.models import Batch, Detour, Trade, TradeEvent
from settlement.positions.for_margin import GONE, determined_to
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import Folio, is_folio, number_of, split_name
from settlement.words import UNREGISTERED as UNREGISTERED
from settlement.words import Side, Status

REFERENCE = re.compile(r"(?:(BMV|BIVA)/([0-9]{4}-[0-9]{2}-[0-9]{2})/)?(.+)", re.IGNORECASE)
# Only a plain list of folios makes PostgreSQL probe the index, and SQLite limits how long one may be.
FOLIOS_A_QUERY = 20_000


class _Reference(NamedTuple):
    folio: Folio
    security: str
    exchange: int | None = None
    day: date | None = None

    def names(self, trade: Trade) -> bool:
        return (
            trade.folio_sent == self.folio
            and (not self.security or self.security == trade.security.key)
            and (self.day is None or (self.exchange, self.day) == (trade.exchange, trade.trade_date))
        )


def _read(reference: str) -> _Reference | None:
    match = REFERENCE.fullmatch(reference.strip())
    folio, security = split_name(match[3] if match else "")
    if not (match and is_folio(folio) and security.isprintable()):
        return None
    if not match[1]:
        return _Reference(folio, security)
    try:
        return _Reference(folio, security, Exchange[match[1].upper()], date.fromisoformat(match[2]))
    except ValueError:
        return None


def trades_by_reference(reference: str) -> QuerySet[Trade]:
    """The trades that a folio, or an exchange/date/folio, names. The latest revision comes first.

    The folio may be followed by @ and the key of a security.
    """
    if not (said := _read(reference)):
        return Trade.objects.none()
    trades = Trade.objects.with_folio(said.folio).order_by("-revision")
    trades = trades.filter(security__key=said.security) if said.security else trades
    if said.exchange is None or said.day is None:
        return trades
    return trades.filter(exchange=said.exchange, trade_date=said.day)


def latest_named(trades: Iterable[Trade], reference: str) -> list[Trade]:
    """The latest revision of each of these trades; or only of the one whose very key is the reference."""
    if len(found := list(trades)) == 1:
        return found
    latest = {trade.key: trade for trade in reversed(found)}
    return [latest[reference]] if reference in latest else list(latest.values())


def _by_references(trades: QuerySet[Trade], references: Collection[str]) -> dict[str, list[Trade]]:
    """Those of these trades that each reference names, latest revision first."""
    said = {reference: read for reference in references if (read := _read(reference))}
    days = {each.day for each in said.values() if each.day}
    if any(each.day is None for each in said.values()):
        days = set(Batch.objects.values_list("trade_date", flat=True))
    numbers, found = sorted({number_of(each.folio) for each in said.values()}), defaultdict(list)
    trades = trades.filter(trade_date__in=days, exchange__in=Exchange.values)
    for start in range(0, len(numbers), FOLIOS_A_QUERY):
        for trade in trades.filter(folio__in=numbers[start : start + FOLIOS_A_QUERY]):
            found[trade.folio].append(trade)
    named: dict[str, list[Trade]] = {reference: [] for reference in references}
    for reference, each in said.items():
        fitting = filter(each.names, found[number_of(each.folio)])
        named[reference] = sorted(fitting, key=lambda trade: -trade.revision)
    return named


def latest_by_references(trades: QuerySet[Trade], references: Collection[str]) -> dict[str, list[Trade]]:
    """``latest_named`` for each reference, in two queries. ``trades`` must bring their securities."""
    named = _by_references(trades, references)
    return {reference: latest_named(found, reference) for reference, found in named.items()}


def ambiguous_folio(keys: Iterable[str]) -> Refusal:
    named = list(keys)
    message = _("Several trades have that folio. Name one of: %(keys)s.")
    if sum("@" in key for key in named) > len({key.partition("@")[0] for key in named if "@" in key}):
        message = _("Its exchange numbers folios by security, so several trades have that one: %(keys)s.")
    return Refusal(
        "ambiguous_folio", message % {"keys": ", ".join(named[:10]) + (", …" if named[10:] else "")}
    )


def _only_sale(agent: Agent, reference: str, sales: list[Trade]) -> Trade:
    if not (latest := latest_named(sales, reference)):
        message = _("%(agent)s has no sale with the folio %(folio)s.")
        raise Refusal("unknown_trade", message % {"agent": agent, "folio": reference})
    if len(latest) == 1:
        return latest[0]
    keys = [sale.key for sale in latest]
    if any("@" in key for key in keys):
        raise ambiguous_folio(keys)
    message = _("Several sales have that folio. Name one of: %(keys)s.")
    raise Refusal("ambiguous_folio", message % {"keys": ", ".join(sorted(keys))})


def find_sales(asked: Sequence[tuple[Agent, str]]) -> list[Trade]:
    """For each agent and reference, the one sale with that reference that the agent made or clears."""
    parties = {pk: both for pk, *both in PositionAccount.objects.values_list("pk", "agent", "clearing_agent")}
    references = {reference for _agent, reference in asked}
    trades: QuerySet[Any] = Trade.objects.annotate(sold_in=Coalesce("detour__seller", "seller"))
    if any("@" in reference for reference in references):
        trades = trades.select_related("security")
    named: dict[str, list[Any]] = _by_references(trades, references)
    return [
        _only_sale(agent, reference, [each for each in named[reference] if agent.pk in parties[each.sold_in]])
        for agent, reference in asked
    ]


def find_sale(agent: Agent, reference: str) -> Trade:
    return find_sales([(agent, reference)])[0]


def detour_of(trade: Trade) -> Detour:
    """A trade's stored detour, or an unsaved one that describes the plain path so far."""
    if detour := Detour.objects.filter(pk=trade.pk).first():
        return detour
    netted_to = Trade.objects.values_list("batch__netted_to", flat=True).get(pk=trade.pk)
    return Detour(
        trade=trade,
        status=Status.REGISTERED if trade.pk <= determined_to() else Status.ASSIGNED,
        seller_id=trade.seller_id,
        buyer_id=trade.buyer_id,
        passed=trade.pk <= netted_to,
    )


def plain_unnetted_trades() -> QuerySet[Trade]:
    """The trades that have no detour and that netting has not yet taken in."""
    ranges = Q(pk__in=[])
    for batch in Batch.objects.filter(netted_to__lt=F("last_trade")).defer("exposure"):
        ranges |= Q(batch=batch, id__range=(max(batch.first_trade, batch.netted_to + 1), batch.last_trade))
    return Trade.objects.filter(ranges, detour=None)


def insert_detours(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write new detours with these columns, and the others as a trade on the plain path would have them."""
    flags = ("seller_short", "buyer_short", "seller_answered", "buyer_answered", "passed")
    plain = {"held": 0, "early": "", **dict.fromkeys(flags, False)}
    rest = {name: cell for name, cell in plain.items() if name not in names}
    bulk.insert_rows(Detour, names, list(rows), **rest)


def divert_unnetted(which: Q, moved: Mapping[int, int] | None = None) -> None:
    """Give a detour, describing its plain path so far, to each unnetted trade that matches ``which``.

    A side in one of the accounts of ``moved`` is put in the account that it leads to.
    """
    determined, leads_to = determined_to(), (moved or {}).get
    found = bulk.fetch_integers(plain_unnetted_trades().filter(which), "id", "seller", "buyer")
    statuses = str(Status.ASSIGNED), str(Status.REGISTERED)
    rows = [
        (trade, statuses[trade <= determined], leads_to(seller, seller), leads_to(buyer, buyer))
        for trade, seller, buyer in sorted(zip(*found.tolist(), strict=True))
    ]
    insert_detours(("trade", "status", "seller", "buyer"), rows)


def trade_is_gone(key: str) -> Refusal:
    return Refusal("trade_is_gone", _("Trade %(key)s was rejected or cancelled.") % {"key": key})


def live_detour(trade: Trade) -> Detour:
    """A trade's detour, or a refusal if the trade was rejected or cancelled."""
    detour = detour_of(trade)
    if detour.status in GONE:
        raise trade_is_gone(trade.key)
    return detour


def event(
    stamp: Stamp, trade_id: int, kind: TradeEvent.Kind, side: Side = Side.SELL, quantity: int = 0
) -> TradeEvent:
    """An unsaved line of the trade's history."""
    return TradeEvent(
        trade_id=trade_id, side=Side(side), kind=kind, at=stamp.at, actor=stamp.actor, quantity=quantity
    )


# A line of a trade's history: the trade's id, what was done, to which side, and to how many shares.
EventLine = tuple[int, TradeEvent.Kind, Side, int]


def record_events(stamp: Stamp, lines: Iterable[EventLine]) -> None:
    entered = (bulk.instant(stamp.at), stamp.actor)
    rows = [(trade, str(kind), str(side), shares, *entered) for trade, kind, side, shares in lines]
    bulk.insert_rows(TradeEvent, ("trade", "kind", "side", "quantity", "at", "actor"), rows)
