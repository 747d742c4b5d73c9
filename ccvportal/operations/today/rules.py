"""Which of an agent's tasks comes first, and where limited cash goes."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.words import Word, pgettext_noop

if TYPE_CHECKING:
    from ccvportal.discipline.models import Case, Filing
    from guarantees.models import Call


class Consequence(Word):
    """What follows from missing a deadline, gravest first."""

    DEFINITIVE_SUSPENSION = "definitive_suspension", pgettext_noop("if missed", "Definitive suspension")
    TEMPORARY_SUSPENSION = "temporary_suspension", pgettext_noop("if missed", "Temporary suspension")
    CALL = "call", pgettext_noop("if missed", "A call")
    CASH_SETTLEMENT = "cash_settlement", pgettext_noop("if missed", "Settled in cash (LEE)")
    REJECTION = "rejection", pgettext_noop("if missed", "Trades rejected")
    CHARGES_ADMITTED = "charges_admitted", pgettext_noop("if missed", "Charges admitted")
    FINE = "fine", pgettext_noop("if missed", "Fine")
    BREACH = "breach", pgettext_noop("if missed", "Breach")
    PENALTY = "penalty", pgettext_noop("if missed", "Daily penalty")
    SURCHARGE = "surcharge", pgettext_noop("if missed", "Surcharge")
    WARNING = "warning", pgettext_noop("if missed", "Written warning")
    STEP_LOST = "step_lost", pgettext_noop("if missed", "The right lapses")


GRAVITY = {consequence: place for place, consequence in enumerate(Consequence)}


class Job(Word):
    MEET_CALL = "meet_call", pgettext_noop("task", "Meet a call")
    CLIENTS_CALL = "clients_call", pgettext_noop("task", "Follow a client's call")
    AVOID_CALL = "avoid_call", pgettext_noop("task", "Deposit before a call")
    WATCH_MARGIN = "watch_margin", pgettext_noop("task", "Watch the guarantees")
    SEND_CASH = "send_cash", pgettext_noop("task", "Send cash for settlement")
    DELIVER = "deliver", pgettext_noop("task", "Deliver shares")
    RELEASE = "release", pgettext_noop("task", "Release held shares")
    DELIVER_THE_REST = "deliver_the_rest", pgettext_noop("task", "Deliver the other securities")
    REGISTER = "register", pgettext_noop("task", "Get trades registered")
    PAY_FEES = "pay_fees", pgettext_noop("task", "Pay fees")
    FILE = "file", pgettext_noop("task", "Deliver a filing")
    PAY_FINE = "pay_fine", pgettext_noop("task", "Pay a fine")
    ANSWER_CASE = "answer_case", pgettext_noop("task", "Act in a case")


class Step(NamedTuple):
    """The action that meets a term in a case, its motion's number or 0, and whether this user can take it."""

    action: str
    track: int
    is_open: bool


@dataclass(frozen=True)
class Task:
    """Something to do by a deadline.

    ``amount`` is the centavos to send, or the value of the shares, and ``cost`` the centavos that missing the
    deadline would cost, where the rules give a figure. ``count`` is of securities or of trades.
    """

    job: Job
    deadline: datetime
    consequence: Consequence
    amount: int
    cost: int | None = None
    overdue: bool = False
    security: str | None = None
    shares: int | None = None
    count: int | None = None
    last_day: date | None = None
    call: "Call | None" = None
    # The code of the agent that is called or near a call, and the share of its collateral or limit in use.
    agent: str | None = None
    used: float | None = None
    # Whether some of the shares have already been declared late.
    late: bool = False
    filing: "Filing | None" = None
    # The end of the additional term to deliver a late filing (611.01).
    remedy_by: date | None = None
    case: "Case | None" = None
    step: Step | None = None


def ranked(tasks: Iterable[Task]) -> list[Task]:
    """The nearest deadline first; at one deadline, the gravest consequence and then the highest cost.

    The task that sums up the lesser deliveries stays behind those that are listed one by one.
    """
    return sorted(
        tasks,
        key=lambda task: (
            task.deadline,
            task.job is Job.DELIVER_THE_REST,
            GRAVITY[task.consequence],
            -(task.cost or 0),
            -task.amount,
        ),
    )


class Funded(NamedTuple):
    task: Task
    amount: int


# The tasks that the agent's own cash completes.
PAID_IN_CASH = (Job.MEET_CALL, Job.SEND_CASH, Job.AVOID_CALL, Job.PAY_FEES)


@article("377", "444", "447")
def share_out_cash(cash: int, tasks: Iterable[Task]) -> list[Funded]:
    """Give limited cash to the gravest consequence first, and among equals to the nearest deadline.

    Any open call ends in a suspension, so a lesser one still goes before what only costs money.
    """
    to_pay = [task for task in tasks if task.job in PAID_IN_CASH]
    funded = []
    for task in sorted(to_pay, key=lambda task: (GRAVITY[task.consequence], task.deadline)):
        funded.append(Funded(task, min(cash, task.amount)))
        cash -= funded[-1].amount
    return funded
