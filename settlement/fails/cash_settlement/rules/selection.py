"""Which shares a cash settlement extinguishes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ccvportal.common.articles import article
from settlement.cycles.rules.nets import OpenRun
from settlement.words import Shortage, Side


class SelectedShares(NamedTuple):
    """The shares that one account loses for one due date: the first ``shares`` of these runs."""

    runs: list[OpenRun]
    shares: int


class Selection(NamedTuple):
    """The shares of one security that are settled in cash: the same quantity on each side."""

    security: int
    quantity: int
    sales: list[SelectedShares]
    purchases: list[SelectedShares]


def _queue_order(run: OpenRun) -> tuple[date, int, int]:
    return run.due, run.place, run.account


def _first_in_queue(runs: list[OpenRun], quantity: int) -> Iterator[SelectedShares]:
    for _key, same in groupby(sorted(runs, key=_queue_order), _queue_order):
        own = list(same)
        if shares := min(quantity, sum(run.open for run in own)):
            quantity -= shares
            yield SelectedShares(own, shares)


@article("3029.01", "3035")
def select_shares(runs: Iterable[OpenRun], day: date) -> list[Selection]:
    """The shares to settle in cash on a day, in each security.

    The quantity is the larger of the late sales and the affected purchases that have had their last day. It
    comes off both sides by due date and then by place in the queue, so it may reach younger obligations.
    """
    sides: dict[int, tuple[list[OpenRun], list[OpenRun]]] = defaultdict(lambda: ([], []))
    for run in runs:
        if run.cause == Shortage.SHARES:
            sides[run.security][run.side != Side.SELL].append(run)
    found = []
    for security, both in sides.items():
        expired = max(sum(run.open for run in side if run.last_day and run.last_day <= day) for side in both)
        if quantity := min(expired, *(sum(run.open for run in side) for side in both)):
            found.append(
                Selection(security, quantity, *(list(_first_in_queue(side, quantity)) for side in both))
            )
    return found
