"""The console itself, what is open by agent, and what staff may enter for an agent."""

from datetime import date
from typing import Any, TypedDict

from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.roles import Role
from ccvportal.ledger.accounts import POOL
from ccvportal.ledger.balances import balance
from ccvportal.operations.timetable.day_plan import standing_failures, stopping_failure
from ccvportal.operations.timetable.turns import halting_run, steps, waiting_runs
from ccvportal.portal.timetable.steps import place_of_run
from ccvportal.portal.today.page import timetable_context
from ccvportal.web import charts
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Day, Integer, LongText, Money, Percent, Text
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Nav, Section, routes, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import OPERATIONS, OVERSEERS
from settlement.models import Batch, Claim
from settlement.positions.activity import totals, traded
from settlement.positions.forecast import open_obligations
from settlement.positions.funding import cash_due
from settlement.positions.outlook import open_by_agent
from settlement.registration.registering import pending

DAYS_CHARTED = 10


def _gross_and_net(day: date) -> dict[str, Any] | None:
    netted = Batch.objects.filter(netted_to__gt=0, due__lte=day).values_list("due", flat=True)
    days = sorted(netted.order_by("-due").distinct()[:DAYS_CHARTED])
    sums = [totals(due, due) for due in days]
    # The totals count both sides of every trade.
    series = {
        _("Gross"): [each.gross // 2 for each in sums],
        _("Left after netting"): [(each.gross - each.netted) // 2 for each in sums],
    }
    return charts.bars(days, series, centavos=True) if days else None


class DayInFigures(TypedDict):
    """The business day so far. Amounts are in centavos."""

    date: date
    trades: int
    traded: int
    pending: int
    share_netted: float | None
    share_on_time: float | None
    to_pay: int
    pool: int


class Console(Page[DayInFigures]):
    name = "console"
    path = "console/"
    title = _("Console")
    roles = OVERSEERS
    home_of = frozenset({Role.OPERATIONS, Role.DIRECTOR_GENERAL, Role.AUDITOR, Role.AUTHORITY})
    nav = Nav(Section.TOP, 1, icon="gauge")
    refresh = 20
    template = "console/console.html"
    api_fields = [
        Day("date", _("Date")),
        Integer("trades", _("Trades made today")),
        Money("traded", _("Amount traded today")),
        Integer("pending", _("Trades pending registration")),
        Percent("share_netted", _("Share netted")),
        Percent("share_on_time", _("Settled on time")),
        Money("to_pay", _("Still to be paid in")),
        Money("pool", _("Settlement pool")),
    ]

    def load(self) -> DayInFigures:
        day = clock.today()
        made, due = traded(day, day), totals(day, day)
        return {
            "date": day,
            "trades": made.trades,
            "traded": made.amount,
            "pending": pending().count(),
            "share_netted": None if due.share_netted is None else float(due.share_netted),
            "share_on_time": None if due.share_on_time is None else float(due.share_on_time),
            "to_pay": cash_due(open_obligations(until=day)).to_pay,
            "pool": balance(POOL),
        }

    def get_buttons(self) -> list[str | Link]:
        return [Link("upload-file", {"kind": "trades"}, _("Load trades")), "record-advice", "postpone-day"]

    def context(self) -> dict[str, Any]:
        return {
            **timetable_context(self.object["date"]),
            "failures": [
                {"label": steps()[each.step].label, "failure": each, **place_of_run(each)}
                for each in standing_failures()
            ],
            "stopped_by": stopping_failure(),
            "waiting": [
                {"label": steps()[run.step].label, "run": run, **place_of_run(run)} for run in waiting_runs()
            ],
            "halted": halting_run(),
            "claims": Claim.objects.filter(state=Claim.State.OPEN).count(),
            "gross_and_net": _gross_and_net(self.object["date"]),
        }


class OpenByAgent(Listing):
    name = "console-open"
    path = "console/open/"
    title = _("Open by agent")
    roles = OVERSEERS
    parent = "console"
    order = ["-late", "-to_pay", "agent"]
    empty = _("Everything that has fallen due is settled.")
    api_fields = [
        AgentCode(),
        Integer("nets", _("Open nets")),
        Money("to_pay", _("To pay")),
        Money("to_collect", _("To collect")),
        Money("late", _("Of which late")),
    ]
    columns = show_all(
        links={"agent": lambda row: url("positions", agent=row.agent)},
        totals=["nets", "to_pay", "to_collect", "late"],
    )

    def rows(self) -> Any:
        return open_by_agent()


class OnBehalf(Listing):
    name = "console-on-behalf"
    path = "console/on-behalf/"
    title = _("Act for an agent")
    lede = _(
        "For an agent that cannot reach the portal (art. 717). Each needs a reason and a second person, and "
        "the agent is told. Instructions on a trade or another record start from that record's page."
    )
    roles = OPERATIONS
    api = False
    nav = Nav(Section.CLEARING, 90)
    empty = _("No instruction can be entered for an agent.")
    api_fields = [
        Text("title", _("Action")),
        LongText("lede", _("What it does")),
    ]
    columns = show_all(links={"title": lambda row: url(row["name"])})

    def rows(self) -> Any:
        actions = [route for route in routes().values() if issubclass(route, Action) and route.on_behalf]
        return [
            {"name": action.name, "title": str(action.title), "lede": str(action.lede)}
            for action in actions
            if action.page and not action.path_names() and "selection" not in action.form_class.base_fields
        ]
