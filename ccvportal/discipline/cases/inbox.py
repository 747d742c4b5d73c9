"""Who must act next in a case, and what awaits one user."""

from datetime import datetime, time
from typing import NamedTuple

from django.db.models import F, Q
from django.utils.translation import gettext_noop

from ccvportal.common.clock import instant
from ccvportal.discipline.cases.case_file import turn
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.discipline.cases.options import tracks
from ccvportal.discipline.cases.procedure import TRANSITIONS
from ccvportal.discipline.cases.stages import ENDED, Part
from ccvportal.discipline.models import Case

UNPAID = Q(measure__revoked=False, measure__paid__lt=F("measure__days") * F("measure__unit_value"))
UNSERVED = frozenset(row.source for row in TRANSITIONS if row.action == "record_delivery")


class Task(NamedTuple):
    case: Case
    label: str
    article: str
    part: Part
    due_at: datetime | None
    also: tuple[Part, ...] = ()
    """Who else has it in their inbox: the officer, who can record a delivery or a payment, or the panel."""


def tasks(case: Case) -> list[Task]:
    found = []
    measure = case.imposed
    if measure and measure.pay_by and "unpaid" in case.conditions():
        due = instant(measure.pay_by, time.max)
        found.append(Task(case, gettext_noop("Fine to be paid"), "611", Part.DEFENDANT, due, (Part.OFFICER,)))
    for track in tracks(case):
        if part := turn(track):
            also = (Part.OFFICER,) if track.state in UNSERVED else (Part.PANELLIST,) * (part is Part.CHAIR)
            found.append(Task(case, track.stage.label, track.stage.article, part, track.due_at, also))
    return found


def inbox(reader: Reader) -> list[Task]:
    """The tasks that await one user, the soonest term first."""
    mine = [
        task
        for case in reader.cases(~Q(state__in=ENDED) | UNPAID)
        for task in tasks(case)
        if reader.parts(case) & {task.part, *task.also}
    ]
    return sorted(mine, key=lambda task: (task.due_at is None, task.due_at, task.case.number))
