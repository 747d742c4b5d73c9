"""An agent's tasks in words, each with the actions that carry it out."""

from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.money import money_text, pesos
from ccvportal.common.words import by_count
from ccvportal.discipline.cases.actions import ACTIONS
from ccvportal.operations.today.compliance import Compliance
from ccvportal.operations.today.plan import AgentPlan
from ccvportal.operations.today.rules import Consequence, Job, Task, ranked
from ccvportal.operations.today.tasks import tasks
from ccvportal.portal.calls.pages import call_alerts, clients_calls, deposit_for, from_settlement
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    Integer,
    Money,
    Percent,
    Serial,
    Shares,
    Status,
    Text,
)
from ccvportal.web.routes import Link, routes, url
from ccvportal.web.viewer import Viewer
from guarantees.words import Fund
from settlement.cycles.to_contributions import movable_cash
from settlement.words import Blame, Side
from settlement.words import Status as Registration

TONES = {
    Consequence.DEFINITIVE_SUSPENSION: "bad",
    Consequence.TEMPORARY_SUSPENSION: "bad",
    Consequence.CASH_SETTLEMENT: "bad",
    Consequence.SURCHARGE: "neutral",
    Consequence.CHARGES_ADMITTED: "bad",
    Consequence.STEP_LOST: "neutral",
}
CONSEQUENCE = Status("if_missed", _("If it is missed"), "task__consequence", choices=Consequence, tones=TONES)
JOB = Choice("job", _("Task"), "task__job", choices=Job)
DEADLINE = Instant("deadline", _("Deadline"), "task__deadline")
CALL = Serial("call", _("Call"), "task__call__folio")
TASK_FIELDS = [
    JOB,
    Text("summary", _("What to do")),
    DEADLINE,
    Flag("overdue", _("Its deadline has passed"), "task__overdue"),
    CONSEQUENCE,
    Money(
        "cost", _("Cost of missing it"), "task__cost", note=_("An estimate, where the rules give a figure.")
    ),
    Money("amount", _("Amount"), "task__amount", note=_("The cash to send, or the value of the shares.")),
    Code("security", _("Security"), "task__security"),
    Shares("shares", _("Shares"), "task__shares"),
    Integer("count", _("How many"), "task__count", note=_("Of securities, or of trades.")),
    Day("last_day", _("Last day"), "task__last_day"),
    CALL,
    AgentCode(source="task__agent", note=_("The agent that is called, or is near it.")),
    Percent(
        "used", _("In use"), "task__used", note=_("Of its collateral, or of the limit that you granted.")
    ),
    Code("filing", _("Filing"), "task__filing__reference"),
    Day("remedy_by", _("End of the additional term"), "task__remedy_by"),
    Code("case", _("Case"), "task__case__number"),
    Text("action", _("Action"), note=_("The address under the API's root at which to act.")),
]


def summary(task: Task) -> str:
    values = {"amount": money_text(task.amount), "security": task.security, "count": f"{task.count or 0:,}"}
    values |= {"shares": f"{task.shares or 0:,}", "agent": task.agent}
    if task.call:
        text = gettext("%(amount)s to deposit · %(concept)s") % {**values, "concept": task.call.concept.label}
        return f"{task.call.agent.code}: {text}" if task.job is Job.CLIENTS_CALL else text
    if task.filing:
        return gettext("Deliver to the CCV: %(title)s") % {"title": gettext(task.filing.duty.title)}
    if task.step:
        return gettext(ACTIONS[task.step.action].label)
    count = task.count or 0
    texts = {
        Job.AVOID_CALL: gettext("Deposit %(amount)s before the next determination"),
        Job.WATCH_MARGIN: gettext("%(agent)s is short by %(amount)s")
        if task.amount
        else gettext("%(agent)s is near a call or its limit"),
        Job.SEND_CASH: gettext("Send %(amount)s for settlement"),
        Job.DELIVER: by_count(
            task.shares, gettext("Deliver 1 %(security)s"), gettext("Deliver %(shares)s %(security)s")
        ),
        Job.RELEASE: by_count(
            task.shares,
            gettext("Release 1 held %(security)s"),
            gettext("Release %(shares)s held %(security)s"),
        ),
        Job.DELIVER_THE_REST: by_count(
            count,
            gettext("Deliver or release 1 more security"),
            gettext("Deliver or release %(count)s more securities"),
        ),
        Job.REGISTER: ngettext("Get %(count)s trade registered", "Get %(count)s trades registered", count),
        Job.PAY_FEES: gettext("Pay %(amount)s of fees"),
        Job.PAY_FINE: gettext("Pay %(amount)s of a fine"),
    }
    return texts[task.job] % values


def _compliance_links(task: Task) -> list[Link]:
    if task.filing:
        filing = {"reference": task.filing.reference}
        return [Link("deliver-filing", filing), Link("filing", filing, _("See the filing"))]
    assert task.case
    case = {"number": task.case.number}
    if task.step and task.step.is_open:
        action, track, _is_open = task.step
        step = Link("case-step", {**case, "action": action, "track": track}, gettext(ACTIONS[action].label))
        return [step, Link("case", case, _("See the case"))]
    return [Link("case", case, _("See the case") if task.step else _("See how to pay"))]


def _links(task: Task, movable: int) -> list[Link]:
    """What to do about a task, the likeliest first."""
    where = Link("own-accounts", {}, _("Where to send it"))
    live = Link("live-requirement", {"code": task.agent}, _("See it live"))
    late = {"role": Blame.LATE, "security": task.security}
    so_far = [Link("fails", late, _("See what it costs"))] if task.late else []
    match task.job:
        case Job.MEET_CALL | Job.AVOID_CALL:
            deposit = (
                deposit_for(task.call)
                if task.call
                else {"fund": Fund.CONTRIBUTIONS.value, "amount": pesos(task.amount)}
            )
            links = [Link("announce-deposit", deposit)]
            if deposit["fund"] == Fund.CONTRIBUTIONS and movable:
                links.insert(0 if movable >= task.amount else 1, from_settlement(task.amount, movable))
            return links if task.call else [*links, live]
        case Job.WATCH_MARGIN:
            return [live]
        case Job.SEND_CASH:
            return [where, Link("what-if", {"cash": pesos(task.amount)}), Link("what-to-fund")]
        case Job.DELIVER:
            return [where, Link("what-if", {"shares": f"{task.security} {task.shares}"}), *so_far]
        case Job.RELEASE:
            return [
                Link(
                    "trades",
                    {"security": task.security, "side": Side.SELL, "state": "held"},
                    _("Choose the sales to release"),
                ),
                *so_far,
            ]
        case Job.DELIVER_THE_REST:
            return [Link("share-deliveries", {}, _("See all")), Link("what-if", {"all_missing_shares": "on"})]
        case Job.REGISTER:
            return [Link("trades", {"status": Registration.PENDING_WITHOUT_GUARANTEE}, _("See the trades"))]
        case Job.PAY_FEES:
            return [Link("fees", {}, _("Fee statements"))]
        case Job.FILE | Job.PAY_FINE | Job.ANSWER_CASE:
            return _compliance_links(task)
    return []


@dataclass
class WordedTask:
    """A task as a page and the API give it. ``alert`` has what a call's page says of a call."""

    task: Task
    links: list[Link]
    alert: dict[str, Any] | None = None
    buttons: list[dict[str, Any]] = field(default_factory=list)

    @property
    def summary(self) -> str:
        return summary(self.task)

    @property
    def tone(self) -> str:
        return TONES.get(self.task.consequence, "warn")

    @property
    def is_today(self) -> bool:
        return clock.local(self.task.deadline).date() == clock.today()

    @property
    def is_for_a_day(self) -> bool:
        """Whether its deadline is a whole day and not an hour."""
        return self.task.job in (Job.PAY_FEES, Job.FILE, Job.PAY_FINE)

    @property
    def action(self) -> str | None:
        if not self.links:
            call = self.task.call
            return url("call", folio=call.folio).lstrip("/") if call else None
        first = self.links[0]
        route = routes()[first.route]
        names = route.path_names() if "POST" in route.methods else first.values
        return url(first.route, **{name: first.values[name] for name in names}).lstrip("/")


def worded_tasks(plan: AgentPlan, viewer: Viewer, compliance: Compliance) -> list[WordedTask]:
    found = ranked([*tasks(plan, clients_calls(viewer) if viewer.sees_many else ()), *compliance.tasks()])
    movable = (
        movable_cash(plan.agent) if any(task.job in (Job.MEET_CALL, Job.AVOID_CALL) for task in found) else 0
    )
    return [
        WordedTask(task, _links(task, movable), call_alerts([task.call], viewer)[0] if task.call else None)
        for task in found
    ]
