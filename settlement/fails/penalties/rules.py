"""Which obligations earn a penalty on a day, and how much it is.

The sections that are named here are those of the penalty norm, CCV-CR-NA-02/04.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.money import MILLION, rounded
from settlement.cycles.rules.nets import OpenRun
from settlement.words import Blame, Shortage, Side

DAYS_A_YEAR = 360
DATES = ("due", "rate_for", "rate_date")


def daily(yearly: int) -> Fraction:
    """One day of a yearly rate that is given in millionths of one per cent."""
    return Fraction(yearly, 100 * MILLION * DAYS_A_YEAR)


class Average(NamedTuple):
    """The shares that one account has open on one side of a security, and their trade amount."""

    account: int
    side: Side
    shares: int
    amount: int

    @property
    def price(self) -> Fraction:
        """The average trade price, in centavos a share."""
        return Fraction(self.amount, self.shares)


@article("CCV-CR-NA-02/04")
def highest_averages(runs: Iterable[OpenRun]) -> dict[int, Average]:
    """Each security's penalty price: the highest of the accounts' average trade prices (fourth section)."""
    sums: dict[tuple[int, int, str], list[int]] = defaultdict(lambda: [0, 0])
    for run in runs:
        figures = sums[run.security, run.account, run.side]
        figures[0] += run.open
        figures[1] += run.open_amount
    highest: dict[int, Average] = {}
    for (security, account, side), (shares, amount) in sorted(sums.items()):
        average = Average(account, Side(side), shares, amount)
        if security not in highest or average.price > highest[security].price:
            highest[security] = average
    return highest


@dataclass
class Part:
    """The part of a penalty that comes from the obligations of one due date.

    Its TIIE28, ``rate``, is that of ``rate_date``, and stands for ``rate_for``, the business day after the
    due date. ``in_cash`` says that it was cash that was lacking. Each of ``spans`` names some of its shares:
    a run, and the positions in that run at which they start and end.
    """

    due: date
    rate_for: date
    in_cash: bool
    shares: int = 0
    amount: int = 0
    spans: list[list[int]] = field(default_factory=list)
    rate_date: date | None = None
    rate: int = 0

    def base(self, price: Fraction) -> Fraction:
        """The amount on which the penalty is charged: the cash that is open, or the shares at the price."""
        return Fraction(self.amount) if self.in_cash else self.shares * price

    def exact(self, factor: Fraction, price: Fraction) -> Fraction:
        """This part's penalty in centavos, before rounding."""
        return factor * daily(self.rate) * self.base(price)

    def stored(self) -> dict[str, Any]:
        return {name: str(value) if name in DATES and value else value for name, value in vars(self).items()}

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "Part":
        dates: dict[str, Any] = {name: date.fromisoformat(stored[name]) for name in DATES if stored[name]}
        return cls(**stored | dates)


@article("367", "CCV-CR-NA-02/04")
def penalty_amount(factor: Fraction, price: Fraction, parts: Iterable[Part]) -> int:
    """One day's penalty, in centavos: factor × TIIE28 / 360 × shares × price.

    The norm's factor is 3 for a late agent and 2 for an affected one, and ``price`` comes from
    ``highest_averages``. Where cash was lacking, its amount takes the place of shares × price. The sum is
    rounded once, whatever the number of due dates.
    """
    return rounded(sum(part.exact(factor, price) for part in parts))


class Liable(NamedTuple):
    """Whose penalty it is: one account in one role, in one security or, with none, in its cash balance."""

    account: int
    security: int | None
    role: Blame


class OpenCash(NamedTuple):
    """A cash balance that has been declared late or affected. ``amount`` is positive in either role."""

    account: int
    role: Blame
    due: date
    last_day: date
    amount: int


@article("366.II", "CCV-CR-NA-02/04")
def accruing_parts(
    day: date, runs: Iterable[OpenRun], cash: Iterable[OpenCash], day_after: Callable[[date], date]
) -> dict[Liable, list[Part]]:
    """The obligations that earn a penalty on ``day``: those past their due date, up to their last day.

    A lender earns its premium and no penalty (fifth section, 1.III). ``day_after`` gives the next business
    day.
    """
    found: dict[Liable, dict[tuple[date, bool], Part]] = defaultdict(dict)

    def part_for(liable: Liable, due: date, in_cash: bool) -> Part:
        return found[liable].setdefault((due, in_cash), Part(due, day_after(due), in_cash))

    for run in runs:
        if run.last_day and run.due < day <= run.last_day and not run.loan:
            liable = Liable(run.account, run.security, Blame(run.role))
            part = part_for(liable, run.due, in_cash=run.cause == Shortage.CASH)
            part.shares += run.open
            part.amount += run.open_amount
            part.spans.append([run.id, run.used, run.quantity])
    for balance in cash:
        if balance.due < day <= balance.last_day:
            liable = Liable(balance.account, None, balance.role)
            part_for(liable, balance.due, in_cash=True).amount += balance.amount
    return {liable: [parts[key] for key in sorted(parts)] for liable, parts in found.items()}
