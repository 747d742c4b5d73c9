"""Hoy, the agent's home: what to pay and deliver, by when, and how the day is going."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from django.db.models import Sum
from django.db.models.functions import Abs
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import holdings
from ccvportal.operations.timetable.day_plan import day_plan, hour_label
from ccvportal.operations.timetable.turns import next_turn, turns_on
from ccvportal.portal.positions.pages import OBLIGATIONS, SECURITY, Open
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.web.columns import AgentCode, Code, Day, Instant, Money, Nested, Shares
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.viewer import AGENTS
from settlement.models import Movement
from settlement.positions.outlook import Position, Stage, positions
from settlement.words import Outcome

ROWS_SHOWN = 10
DELIVERIES = [
    Code("security", _("Security"), link=lambda row: url("positions", security=row.security)),
    Shares("to_deliver", _("To deliver")),
    Open("held", _("Shares held")),
    Shares("in_account", _("In the account")),
    Shares("missing", _("Still to send")),
]
DUE_DAYS = [
    Day("due", _("Due date"), link=lambda row: url("positions", due=row["due"])),
    Shares("deliveries", _("Securities to deliver")),
    Money("to_pay", _("To pay")),
    Money("to_collect", _("To collect")),
    Money("net", _("Net")),
]


@dataclass
class Delivery:
    """A non-clearing agent has no account of its own, so it is told no balance."""

    security: str
    to_deliver: int
    held: int
    in_account: int | None

    @property
    def missing(self) -> int | None:
        return None if self.in_account is None else max(self.to_deliver - self.held - self.in_account, 0)


@dataclass
class AgentDay:
    agent: str
    day: date
    due: list[Position]
    coming: list[Position]
    balances: dict[str, int] | None
    settled: int
    last_cycle: datetime | None

    @property
    def to_pay(self) -> int:
        return sum(row.to_pay for row in self.due)

    @property
    def to_collect(self) -> int:
        return sum(row.to_collect for row in self.due)

    @property
    def cash(self) -> int | None:
        return None if self.balances is None else self.balances.get(CASH, 0)

    @property
    def to_deposit(self) -> int:
        """Enough if every sale settles, since a cycle nets cash. A held sale brings in nothing."""
        income = sum(
            row.to_collect * (row.to_deliver - row.held) // row.to_deliver if row.held else row.to_collect
            for row in self.due
        )
        return max(self.to_pay - income - (self.cash or 0), 0)

    @property
    def whole(self) -> int:
        return self.settled + self.to_pay + self.to_collect

    @property
    def share_settled(self) -> float | None:
        return self.settled / self.whole if self.whole else None

    @property
    def deliveries(self) -> list[Delivery]:
        owed, held = Counter[str](), Counter[str]()
        for row in self.due:
            if row.security and row.to_deliver:
                owed[row.security] += row.to_deliver
                held[row.security] += row.held
        have = self.balances
        rows = [
            Delivery(key, owed[key], held[key], None if have is None else have.get(key, 0))
            for key in sorted(owed)
        ]
        return sorted(rows, key=lambda row: not row.missing)

    @property
    def due_days(self) -> list[dict[str, Any]]:
        days = [
            (due, [row for row in self.coming if row.due == due])
            for due in sorted({row.due for row in self.coming})
        ]
        return [
            {
                "due": due,
                "deliveries": len({row.security for row in rows if row.to_deliver}),
                "to_pay": sum(row.to_pay for row in rows),
                "to_collect": sum(row.to_collect for row in rows),
                "net": sum(row.cash for row in rows),
            }
            for due, rows in days
        ]


def timetable_context(day: date) -> dict[str, Any]:
    """For ``clearing/timetable.html``."""
    turn = next_turn()
    return {
        "plan": day_plan(day, by_hour=True),
        "plan_day": day,
        "next_turn": turn,
        "next_label": turn and hour_label(turn.step),
    }


class Today(Page):
    name = "today"
    path = "today/"
    title = _("Today")
    roles = AGENTS
    home_of = AGENTS
    nav = Nav(Section.TOP, 0)
    refresh = 20
    template = "today/today.html"
    fields = [
        AgentCode(),
        Day("date", _("Date"), "day"),
        Money("to_pay", _("To pay")),
        Money("to_collect", _("To collect")),
        Money("cash_in_account", _("Cash in the account"), "cash"),
        Money("to_deposit", _("Cash still to send")),
        Money("settled", _("Settled today")),
        Instant("last_cycle", _("Last cycle")),
        Nested("deliveries", _("Shares to deliver today"), columns=DELIVERIES),
        Nested("coming", _("Coming due dates"), "due_days", columns=DUE_DAYS),
    ]

    def load(self) -> AgentDay:
        agent: Any = self.viewer.agent
        day, accounts = clock.today(), accounts_of(self.viewer)
        rows = positions(accounts)
        settled = Movement.objects.filter(date=day, account__in=accounts or [], kind=Outcome.SETTLED)
        return AgentDay(
            agent.code,
            day,
            [row for row in rows if row.due <= day],
            [row for row in rows if row.due > day],
            holdings(Account(agent.code, Kind.SETTLEMENT)) if agent.clears else None,
            settled.aggregate(total=Sum(Abs("amount"), default=0))["total"],
            max((turn.at for turn in turns_on(day) if turn.step.name == "cycle"), default=None),
        )

    def context(self) -> dict[str, Any]:
        deliveries = self.object.deliveries
        largest = sorted(self.object.due, key=lambda row: (row.stage != Stage.LATE, -abs(row.cash)))
        idle = [] if any(row.held for row in deliveries) else ["held"]
        idle += ["in_account", "missing"] if self.object.balances is None else []
        agent = [AgentCode()] if self.viewer.sees_many else []
        return {
            **timetable_context(self.object.day),
            "deliveries": deliveries[:ROWS_SHOWN],
            "delivery_count": len(deliveries),
            "missing_count": sum(1 for row in deliveries if row.missing != 0),
            "delivery_columns": [each for each in DELIVERIES if each.key not in idle],
            "largest": largest[:ROWS_SHOWN],
            "position_columns": [
                SECURITY,
                Day("due", _("Due date")),
                *agent,
                *(replace(each, total=False) for each in OBLIGATIONS if each.key != "held"),
            ],
            "due_day_columns": DUE_DAYS,
        }
