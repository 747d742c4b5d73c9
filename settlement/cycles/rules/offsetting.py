"""Offsetting an account's purchases of a security against its sales. Netting and its forecast both use it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ccvportal.common.articles import article
from settlement.cycles.rules.nets import LotsOf, Net, OpenRun, Portion
from settlement.words import Side


class Offset(NamedTuple):
    """The shares that one account's sales and purchases of one security extinguish, run by run."""

    account: int
    sales: list[Portion]
    purchases: list[Portion]

    @property
    def difference(self) -> int:
        """What the offset sales came to less the offset purchases. The account collects it if positive."""
        return _amount(self.sales) - _amount(self.purchases)


def _amount(portions: list[Portion]) -> int:
    return sum(amount for _run, _shares, amount in portions)


@article("338", "339", "340")
def offsets(runs: Iterable[OpenRun], lots_of: LotsOf) -> Iterator[Offset]:
    """For each account and security, the smaller of its sales and its purchases, oldest shares first.

    Crosses, held shares and a lender's place in the queue take no part. The runs are left as they are.
    """
    sell, buy, runs = Side.SELL, Side.BUY, list(runs)
    # Once netting has run, hardly any account has both sides of a security.
    selling = {(run.account, run.security) for run in runs if run.side == sell}
    purchases: dict[tuple[int, int], list[OpenRun]] = defaultdict(list)
    for run in runs:
        if run.side == buy and not run.loan and (run.account, run.security) in selling:
            purchases[run.account, run.security].append(run)
    sales: dict[tuple[int, int], list[OpenRun]] = defaultdict(list)
    for run in runs if purchases else ():
        if run.side == sell:
            sales[run.account, run.security].append(run)
    for (account, security), own in purchases.items():
        bought, sold = Net(own, lots_of), Net(sales[account, security], lots_of)
        if shares := min(bought.shares, sold.shares):
            yield Offset(account, sold.portions(shares), bought.portions(shares))


@article("337", "347")
def price_differences(found: Iterable[Offset]) -> dict[int, int]:
    """Each account's TOTEF: the sum of its differences in all securities. It collects if that is positive."""
    totals: dict[int, int] = defaultdict(int)
    for offset in found:
        totals[offset.account] += offset.difference
    return totals
