"""Every declared obligation that is still open: how old it is, what it has cost, and what it may cost."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache

from django.db.models import F, QuerySet, Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from ccvportal.common.money import share_out
from ccvportal.rulebook.calendar import business_calendar
from settlement.fails.cash_settlement.quotes import quotes_at
from settlement.fails.cash_settlement.rules.methods import market_risk
from settlement.fails.penalties.accrual import amounts_by_part
from settlement.models import CashBalance, Penalty, Run
from settlement.positions.rules import Reason
from settlement.words import Blame, Shortage, Side

GROUP = ("account", "security", "security__key", "side", "batch__due", "role", "cause", "last_day", "loan")


@dataclass
class OpenFail:
    """One account's late or affected obligations that share a security, side, due date and cause."""

    account: PositionAccount
    security_id: int | None
    security: str | None
    side: Side
    due: date
    role: Blame
    cause: Shortage
    last_day: date
    loan: bool
    quantity: int
    amount: int
    age: int = 0
    days_left: int = 0
    penalties: int = 0
    cash_settlement: int | None = None
    """What it would pay or be paid if every share lacking in its security were settled in cash now."""
    waits_for: Reason | None = None


@compiled
def _declared_runs() -> QuerySet[Run, tuple]:
    runs = Run.objects.open().exclude(role="").values_list(*GROUP)
    return runs.annotate(shares=Sum(F("quantity") - F("used")), left=Sum(F("amount") - F("used_amount")))


@article("371")
def open_fails(today: date) -> list[OpenFail]:
    """Every open fail, nearest last day first. Ages and days left are in business days."""
    rows: list[tuple] = _declared_runs()
    for row in CashBalance.objects.exclude(role=""):
        cause = Shortage.CASH if row.amount < 0 else Shortage.POOL
        rows.append(
            (
                row.account_id,
                None,
                None,
                Side.CASH,
                row.due,
                row.role,
                cause,
                row.last_day,
                False,
                0,
                abs(row.amount),
            )
        )
    if not rows:
        return []
    accounts = PositionAccount.objects.select_related("agent", "clearing_agent").in_bulk()
    between = cache(business_calendar().between)
    fails = [
        OpenFail(accounts[account], security, key, Side(side), due, Blame(role), Shortage(cause), *rest)
        for account, security, key, side, due, role, cause, *rest in rows
    ]
    for fail in fails:
        fail.age = between(fail.due, today)
        fail.days_left = between(today, fail.last_day) - between(fail.last_day, today)
    return sorted(
        fails,
        key=lambda fail: (fail.last_day, fail.security or "", fail.account.agent.code, fail.due, fail.role),
    )


def _add_penalties(fails: list[OpenFail]) -> None:
    rows = Penalty.objects.filter(
        date__gt=min(fail.due for fail in fails),
        account__in=bulk.among({fail.account.pk for fail in fails}),
        state__in=[Penalty.State.WORKED_OUT, Penalty.State.APPLIED],
    )
    so_far: Counter[tuple[int, int | None, Blame, date]] = Counter()
    for penalty in rows:
        for part, amount in amounts_by_part(penalty):
            so_far[penalty.account_id, penalty.security_id, penalty.role, part.due] += amount
    for fail in fails:
        if not fail.loan:
            fail.penalties = so_far.pop((fail.account.pk, fail.security_id, fail.role, fail.due), 0)


def _add_cash_settlements(fails: list[OpenFail], securities: set[int], at: datetime) -> None:
    sides: dict[int, dict[Blame, list[OpenFail]]] = defaultdict(lambda: defaultdict(list))
    for fail in fails:
        if fail.security_id in securities and fail.cause == Shortage.SHARES:
            sides[fail.security_id][fail.role].append(fail)
    for security, quote in quotes_at(at, sides).items():
        late, affected = sides[security][Blame.LATE], sides[security][Blame.AFFECTED]
        total = max(sum(fail.amount for fail in affected) - sum(fail.amount for fail in late), 0)
        for fail in affected:
            fail.cash_settlement = market_risk(quote, fail.quantity, fail.amount)
            total += fail.cash_settlement
        for place, amount in share_out(total, dict(enumerate(fail.quantity for fail in late))).items():
            late[place].cash_settlement = amount


def add_costs(shown: list[OpenFail], everyone: list[OpenFail], at: datetime) -> None:
    """Fill in the penalties so far, and the cash settlement at today's prices, of the fails ``shown``.

    They must be among ``everyone``, since a late account's cost depends on the other accounts.
    """
    if shown:
        _add_penalties(shown)
        _add_cash_settlements(everyone, {fail.security_id for fail in shown if fail.security_id}, at)
