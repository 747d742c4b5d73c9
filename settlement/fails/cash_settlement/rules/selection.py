"""Which shares a cash settlement extinguishes (Reglamento 3029.01 and 3035)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from settlement.cycles.rules.nets import OpenRun
from settlement.words import SELL, Shortage


class Cut(NamedTuple):
    """So many of the first shares of one account's runs, all of one due date."""

    runs: list[OpenRun]
    shares: int


class Strike(NamedTuple):
    security: int
    quantity: int
    sales: list[Cut]
    purchases: list[Cut]


def _turn(run: OpenRun) -> tuple[date, int, int]:
    return run.due, run.place, run.account


def _cuts(runs: list[OpenRun], quantity: int) -> Iterator[Cut]:
    for _key, same in groupby(sorted(runs, key=_turn), _turn):
        own = list(same)
        if shares := min(quantity, sum(run.open for run in own)):
            quantity -= shares
            yield Cut(own, shares)


def strikes(runs: Iterable[OpenRun], day: date) -> list[Strike]:
    """The larger of the late sales and the affected purchases that have had their last day.

    It comes off both sides by due date, then by place in the queue, so it may reach younger obligations.
    """
    sides: dict[int, tuple[list[OpenRun], list[OpenRun]]] = defaultdict(lambda: ([], []))
    for run in runs:
        if run.cause == Shortage.SHARES:
            sides[run.security][run.side != SELL].append(run)
    found = []
    for security, both in sides.items():
        expired = max(sum(run.open for run in side if run.last_day and run.last_day <= day) for side in both)
        if quantity := min(expired, *(sum(run.open for run in side) for side in both)):
            found.append(Strike(security, quantity, *(list(_cuts(side, quantity)) for side in both)))
    return found
