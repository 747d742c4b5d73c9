"""Hoy, the agent's home: what to do and by when, the cash of the coming days, and how the day is going."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.money import CASH
from ccvportal.operations.timetable.day_plan import day_plan, hour_label
from ccvportal.operations.timetable.turns import next_turn
from ccvportal.operations.today.compliance import Compliance
from ccvportal.operations.today.ladder import Ladder
from ccvportal.operations.today.plan import AgentPlan
from ccvportal.operations.today.rules import Job
from ccvportal.portal.positions.pages import OBLIGATIONS, SECURITY, position_url
from ccvportal.portal.today.compliance import compliance_for, compliance_of
from ccvportal.portal.today.deliveries import DELIVERY_FIELDS, LINKS, SHARES_FIELDS, TABS
from ccvportal.portal.today.ladder import RUNG_FIELDS, ladder_table
from ccvportal.portal.today.tasks import TASK_FIELDS, WordedTask, worded_tasks
from ccvportal.portal.today.transit import TRANSIT_FIELDS, InTransit, in_transit
from ccvportal.web.columns import AgentCode, Day, Instant, Money, Nested, Shares
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Section
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import AGENTS, Viewer
from settlement.cycles.to_contributions import cash_for_calls
from settlement.positions.forecast import open_obligations
from settlement.positions.funding import CashDue, StillToSend, cash_due, still_to_send
from settlement.positions.obligations import Obligation, Stage
from settlement.positions.outlook import DueDay, Position, actions_not_counted, as_positions, by_due_date
from settlement.positions.rules import PRECEDENCE, Reason
from settlement.positions.settled import settled_amount

ROWS_SHOWN = 10
DUE_DAYS = [
    Day("due", _("Due date")),
    Shares("deliveries", _("Securities to deliver")),
    Money("to_pay", _("To pay")),
    Money("to_collect", _("To collect")),
    Money("net", _("Net")),
]


class AgentDay:
    """One agent's figures for the calendar's day, and its ``plan`` for the day of the next cycle."""

    def __init__(self, viewer: Viewer, compliance: Compliance | None = None) -> None:
        self.compliance = compliance or compliance_for(viewer)
        clients = list(viewer.agents().exclude(pk=viewer.own_agent.pk)) if viewer.sees_many else []
        self.viewer, self.plan = viewer, AgentPlan(viewer.own_agent, clock.now(), clients)
        self.agent, self.day, self.ladder = self.plan.agent.code, self.plan.hours.today, Ladder(self.plan)

    @cached_property
    def _open(self) -> list[Obligation]:
        return self.plan.items.all if self.plan.day == self.day else open_obligations(self.plan.accounts)

    @cached_property
    def _due(self) -> list[Obligation]:
        return [each for each in self._open if each.due <= self.day and (each.shares or each.cash)]

    @cached_property
    def cash_due(self) -> CashDue:
        return cash_due(self._due)

    @cached_property
    def to_send(self) -> StillToSend:
        return still_to_send(self.plan.agent, self._due, self.day)

    @cached_property
    def due_days(self) -> list[DueDay]:
        return by_due_date(each for each in self._open if each.due > self.day)

    @cached_property
    def settled(self) -> int:
        return settled_amount(self.day, self.plan.accounts)

    @property
    def last_cycle(self) -> datetime | None:
        return max(self.plan.hours.times("cycle", self.day), default=None)

    @cached_property
    def whole(self) -> int:
        """What has settled today and what is still to settle, which the progress bar sets side by side."""
        return self.settled + sum(abs(each.cash) for each in self.plan.items.all if each.due <= self.day)

    @property
    def share_settled(self) -> float | None:
        return self.settled / self.whole if self.whole else None

    @cached_property
    def tasks(self) -> list[WordedTask]:
        return worded_tasks(self.plan, self.viewer, self.compliance)

    @property
    def for_settlement(self) -> int:
        return sum(each.task.amount for each in self.tasks if each.task.job is Job.SEND_CASH)

    @property
    def cash_to_send(self) -> int:
        return self.for_settlement + self.plan.called

    @property
    def cash_for_calls(self) -> int:
        return cash_for_calls(clock.stamp_now(self.viewer.username), self.plan.agent)

    @cached_property
    def in_transit(self) -> list[InTransit]:
        return in_transit(self.viewer)


def timetable_context(day: date) -> dict[str, Any]:
    """The context of ``timetable/timetable.html``."""
    turn = next_turn()
    return {
        "plan": day_plan(day, by_hour=True),
        "plan_day": day,
        "next_turn": turn,
        "next_label": turn and hour_label(turn.step),
    }


def _urgency(row: Position) -> tuple[bool, int, int]:
    return row.stage != Stage.LATE, PRECEDENCE[row.waits_for or Reason.NOT_DUE], -abs(row.cash)


class Today(Page[AgentDay]):
    name = "today"
    path = "today/"
    title = _("Today")
    roles = AGENTS
    home_of = AGENTS
    nav = Nav(Section.TOP, 0)
    tabs = TABS
    template = "today/today.html"
    api_fields = [
        AgentCode(),
        Day("date", _("Date"), "day"),
        Money("to_pay", _("To pay"), "cash_due__to_pay"),
        Money("to_collect", _("To collect"), "cash_due__to_collect"),
        Money("cash_in_account", _("Cash in the account"), "to_send__cash_in_account"),
        Money(
            "to_deposit", _("Cash still to send"), "to_send__cash", note=_("For today's settlement alone.")
        ),
        Money("settled", _("Settled today")),
        Instant("last_cycle", _("Last cycle")),
        Nested("deliveries", _("Shares to deliver today"), "to_send__deliveries", columns=SHARES_FIELDS),
        Nested("coming", _("Coming due dates"), "due_days", columns=DUE_DAYS),
        Day("plan_date", _("Day of the next cycle"), "plan__day"),
        Instant("next_cycle", _("Next cycle"), "plan__hours__next_cycle"),
        Money(
            "cash_to_send", _("Cash still to send"), note=_("For open calls and for the next cycle's day.")
        ),
        Money("cash_for_calls", _("Settlement cash that can go to calls, since today does not need it")),
        Nested("tasks", _("To do"), columns=TASK_FIELDS),
        Nested("ladder", _("If everything settles"), "ladder__if_all_settles", columns=RUNG_FIELDS),
        Nested(
            "ladder_if_sales_fail",
            _("If the sales without shares fail"),
            "ladder__if_sales_fail",
            columns=RUNG_FIELDS,
        ),
        Nested("in_transit", _("In transit"), columns=TRANSIT_FIELDS),
    ]

    def load(self) -> AgentDay:
        return AgentDay(self.viewer, compliance_of(self.request, self.viewer))

    def context(self) -> dict[str, Any]:
        day, plan = self.object, self.object.plan
        for each in day.tasks:
            # A filing or a case is a task only while its step is open, so neither is read again.
            each.buttons = self.offers(each.links, opened=not (each.task.filing or each.task.case))
        obligations = [each.obligation for each in plan.due]
        due = as_positions(obligations, plan.due)
        agent = [AgentCode()] if self.viewer.sees_many else []
        return {
            **timetable_context(day.day),
            "hours": plan.hours,
            "if_sales_fail": plan.called + plan.settlement_cash_if_sales_fail,
            "not_counted": actions_not_counted(plan.accounts),
            "ladder": ladder_table(day.ladder),
            "deliveries": plan.deliveries[:ROWS_SHOWN],
            "delivery_count": len(plan.deliveries),
            "missing_count": sum(1 for row in plan.deliveries if row.missing),
            "delivery_columns": show(
                "security", "to_deliver", "missing", "value", "cost", "waits_for", links=LINKS
            ).over(DELIVERY_FIELDS),
            "largest": sorted(due, key=_urgency)[:ROWS_SHOWN],
            "open_count": len(due),
            "cash_due": cash_due(obligations),
            "cash_in_account": plan.supply.there[day.agent, CASH] if plan.agent.clears else None,
            "position_columns": [
                replace(SECURITY, link=position_url),
                *agent,
                *(each for each in OBLIGATIONS if each.key not in ("held", "state")),
            ],
            "transit_columns": show_all(links={"kind": lambda row: row.link}).over(TRANSIT_FIELDS),
        }
