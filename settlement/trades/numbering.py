"""Whether an exchange numbers its folios by day or by security, and the trades that have them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.rulebook.parameters import parameters_on
from settlement.models import Trade
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import Folio, as_sent, label_of, number_of

PARAMETERS = {Exchange.BIVA.value: "biva_folios", Exchange.BMV.value: "bmv_folios"}
BY_SECURITY = "by_security"

# A day's ordinal, an exchange, a folio, and a security's key or nothing.
Wanted = tuple[int, int, Folio, str]


class Numbering:
    def __init__(self) -> None:
        self._parameters = parameters_on(date.min)
        self._known: dict[tuple[int, int], bool] = {}

    def by_security(self, day: int, exchange: int) -> bool:
        """``day`` is an ordinal."""
        if (day, exchange) not in self._known:
            then = self._parameters.on(date.fromordinal(day))
            self._known[day, exchange] = then.text(PARAMETERS[exchange]) == BY_SECURITY
        return self._known[day, exchange]

    def ever_by_security(self, exchange: int) -> bool:
        rows = self._parameters.rows
        return any(row.name == PARAMETERS[exchange] and row.value == BY_SECURITY for row in rows)


class Terms(NamedTuple):
    """In the order of ``CheckedTrades.terms``. The seller and the buyer are ids of agents."""

    millisecond: int
    security: int
    seller: int
    buyer: int
    quantity: int
    price: int
    term: int


class Stored(NamedTuple):
    """One revision of a stored trade."""

    id: int
    day: int
    exchange: int
    folio: Folio
    label: str
    type_code: int
    terms: Terms


def stored_by_id(ids: Iterable[int]) -> list[Stored]:
    names = (
        "id",
        "trade_date",
        "exchange",
        "folio",
        "label",
        "type_code",
        *Terms._fields[:-1],
        "batch__term",
    )
    if not (ids := list(ids)):
        return []
    rows = Trade.objects.filter(id__in=bulk.among(ids)).values_list(*names)
    agents = dict(PositionAccount.objects.values_list("pk", "agent"))
    return [
        Stored(
            pk,
            day.toordinal(),
            exchange,
            as_sent(number, label),
            label,
            kind,
            Terms(millisecond, security, agents[seller], agents[buyer], *figures),
        )
        for pk, day, exchange, number, label, kind, millisecond, security, seller, buyer, *figures in rows
    ]


def stored_with_folios(wanted: Iterable[Wanted], numbering: Numbering) -> list[Stored]:
    """Every revision of the trades that may have these folios, however their exchange numbered them then."""
    asked: dict[tuple[int, int, str], set[Any]] = defaultdict(set)
    ever = {exchange: numbering.ever_by_security(exchange) for exchange in PARAMETERS}
    for day, exchange, folio, security in wanted:
        if ever[exchange] and not security:
            asked[day, exchange, "any"].add(number_of(folio))
            continue
        if isinstance(folio, str):
            asked[day, exchange, "labelled"].add(label_of(folio))
        else:
            asked[day, exchange, "plain"].add(folio)
        if ever[exchange]:
            asked[day, exchange, "labelled"].add(label_of(folio, security))
    found = set()
    for (day, exchange, form), values in asked.items():
        place: dict[str, Any] = {"trade_date": date.fromordinal(day), "exchange": exchange}
        key, also = {
            "any": ("folio", ""),
            "plain": ("folio", "label = ''"),
            "labelled": ("label", "label > ''"),
        }[form]
        found.update(bulk.look_up(Trade, ["id"], key, values, also, **place))
    return sorted(stored_by_id(pk for (pk,) in found), key=lambda each: each.id)
