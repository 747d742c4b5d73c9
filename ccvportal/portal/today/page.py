"""Hoy, the agent's home: what to pay and deliver, by when, and how the day is going."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.operations.timetable.day_plan import day_plan, hour_label
from ccvportal.operations.timetable.turns import next_turn, turns_on
from ccvportal.portal.positions.pages import OBLIGATIONS, SECURITY, Open, position_url
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.web.columns import AgentCode, Code, Day, Instant, Money, Nested, Shares
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS
from settlement.positions.forecast import open_obligations
from settlement.positions.funding import CashDue, StillToSend, cash_due, still_to_send
from settlement.positions.obligations import Stage
from settlement.positions.outlook import DueDay, Position, actions_not_counted, as_positions, by_due_date
from settlement.positions.settled import settled_amount

ROWS_SHOWN = 10
DELIVERIES = [
    Code("security", _("Security")),
    Shares("to_deliver", _("To deliver")),
    Open("held", _("Shares held")),
    Shares("in_account", _("In the account")),
    Shares("missing", _("Still to send")),
]
DUE_DAYS = [
    Day("due", _("Due date")),
    Shares("deliveries", _("Securities to deliver")),
    Money("to_pay", _("To pay")),
    Money("to_collect", _("To collect")),
    Money("net", _("Net")),
]


@dataclass
class AgentDay:
    """The figures of one agent's day, as their queries give them."""

    agent: str
    day: date
    due: list[Position]
    cash_due: CashDue
    to_send: StillToSend
    due_days: list[DueDay]
    settled: int
    last_cycle: datetime | None

    @property
    def whole(self) -> int:
        """What has settled today and what is still to settle, which the progress bar sets side by side."""
        return self.settled + self.cash_due.gross

    @property
    def share_settled(self) -> float | None:
        return self.settled / self.whole if self.whole else None


def timetable_context(day: date) -> dict[str, Any]:
    """The context of ``timetable/timetable.html``."""
    turn = next_turn()
    return {
        "plan": day_plan(day, by_hour=True),
        "plan_day": day,
        "next_turn": turn,
        "next_label": turn and hour_label(turn.step),
    }


class Today(Page[AgentDay]):
    name = "today"
    path = "today/"
    title = _("Today")
    roles = AGENTS
    home_of = AGENTS
    nav = Nav(Section.TOP, 0)
    refresh = 20
    template = "today/today.html"
    api_fields = [
        AgentCode(),
        Day("date", _("Date"), "day"),
        Money("to_pay", _("To pay"), "cash_due__to_pay"),
        Money("to_collect", _("To collect"), "cash_due__to_collect"),
        Money("cash_in_account", _("Cash in the account"), "to_send__cash_in_account"),
        Money("to_deposit", _("Cash still to send"), "to_send__cash"),
        Money("settled", _("Settled today")),
        Instant("last_cycle", _("Last cycle")),
        Nested("deliveries", _("Shares to deliver today"), "to_send__deliveries", columns=DELIVERIES),
        Nested("coming", _("Coming due dates"), "due_days", columns=DUE_DAYS),
    ]

    def load(self) -> AgentDay:
        agent = self.viewer.own_agent
        day, accounts = clock.today(), accounts_of(self.viewer)
        obligations = open_obligations(accounts)
        due = [each for each in obligations if each.due <= day and (each.shares or each.cash)]
        return AgentDay(
            agent.code,
            day,
            as_positions(due),
            cash_due(due),
            still_to_send(agent, due, day),
            by_due_date(each for each in obligations if each.due > day),
            settled_amount(day, accounts),
            max((turn.at for turn in turns_on(day) if turn.step.name == "cycle"), default=None),
        )

    def context(self) -> dict[str, Any]:
        deliveries = self.object.to_send.deliveries
        largest = sorted(self.object.due, key=lambda row: (row.stage != Stage.LATE, -abs(row.cash)))
        idle = [] if any(row.held for row in deliveries) else ["held"]
        idle += ["in_account"] if self.object.to_send.cash_in_account is None else []
        agent = [AgentCode()] if self.viewer.sees_many else []
        return {
            **timetable_context(self.object.day),
            "not_counted": actions_not_counted(accounts_of(self.viewer)),
            "deliveries": deliveries[:ROWS_SHOWN],
            "delivery_count": len(deliveries),
            "missing_count": sum(1 for row in deliveries if row.missing),
            "delivery_columns": show_all(
                without=idle, links={"security": lambda row: url("positions", security=row.security)}
            ).over(DELIVERIES),
            "largest": largest[:ROWS_SHOWN],
            "position_columns": [
                replace(SECURITY, link=position_url),
                Day("due", _("Due date")),
                *agent,
                *(each for each in OBLIGATIONS if each.key != "held"),
            ],
            "due_day_columns": show_all(links={"due": lambda row: url("positions", due=row.due)}).over(
                DUE_DAYS
            ),
        }
