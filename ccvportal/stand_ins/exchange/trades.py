"""The trades that the stand-in plays: those of a file, or a market made up from a seed."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from random import Random
from typing import Any, NamedTuple

from ccvportal.common.moments import instant
from ccvportal.common.money import PRICE_UNITS_PER_CENTAVO, cost
from ccvportal.files.kinds import CANCEL
from ccvportal.files.sheet import Sheet


class Trade(NamedTuple):
    """A row of a file of trades. ``price`` is in millionths."""

    at: datetime
    folio: int | str
    security: str
    seller: str
    buyer: str
    quantity: int
    price: int
    term: int | None = None
    amendment: str | None = None
    corrects: int | str | None = None
    trade_type: str | None = None


class Totals(NamedTuple):
    day: date
    trades: int
    quantity: int
    amount: int


def trades_in(sheet: Sheet, exchange: str) -> list[Trade]:
    """One exchange's rows, in order. A cancellation that gives no time takes that of the row before."""
    trades: list[Trade] = []
    for row in sheet.records():
        if row["exchange"] == exchange:
            at = row["time"] or (trades[-1].at.time() if trades else time())
            terms: list[Any] = [row.get(name) for name in Trade._fields[1:]]
            trades.append(Trade(instant(row["trade_date"], at), *terms))
    return trades


def generated(
    count: int, hours: tuple[datetime, datetime], agents: Sequence[str], prices: Mapping[str, int], seed: int
) -> list[Trade]:
    """Trades spread evenly over these hours, within 1% of each price. Each seed has folios of its own."""
    chance, securities, trades = Random(seed), list(prices), []
    step = (hours[1] - hours[0]) / count
    for place in range(count):
        security, (seller, buyer) = chance.choice(securities), chance.sample(agents, 2)
        ticks = max(1, round(prices[security] * chance.uniform(0.99, 1.01) / PRICE_UNITS_PER_CENTAVO))
        at, folio = (hours[0] + step * place).replace(microsecond=0), seed * 10**8 + place + 1
        quantity = 100 * chance.randint(1, 10)
        trades.append(Trade(at, folio, security, seller, buyer, quantity, ticks * PRICE_UNITS_PER_CENTAVO))
    return trades


def totals_of(trades: Iterable[Trade]) -> list[Totals]:
    """For each day, the trades that stand after its corrections and cancellations."""
    days: dict[date, dict[object, dict[str, Trade]]] = {}
    for trade in trades:
        folios = days.setdefault(trade.at.date(), {})
        if trade.amendment:
            # A folio may be unique only within its security, and an amendment may name none.
            earlier = folios.get(trade.corrects or trade.folio, {})
            earlier.pop(next(iter(earlier)) if len(earlier) == 1 else trade.security, None)
        if trade.amendment != CANCEL:
            folios.setdefault(trade.folio, {})[trade.security] = trade
    totals = []
    for day, folios in days.items():
        standing = [trade for by_security in folios.values() for trade in by_security.values()]
        amount = sum(cost(trade.quantity, trade.price) for trade in standing)
        totals.append(Totals(day, len(standing), sum(trade.quantity for trade in standing), amount))
    return totals
