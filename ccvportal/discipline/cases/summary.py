"""The steps of a type A or B case taken by infraction instead of by case number, as a replay names them."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases.confidentiality import with_tracks
from ccvportal.discipline.cases.proceedings import perform
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.models import Case
from ccvportal.discipline.sanctions.catalogue import MeasureType
from ccvportal.discipline.sanctions.infractions import check_fine, infraction_on
from ccvportal.discipline.sanctions.measures import check_payment


def _cases(agent: Agent, code: str) -> QuerySet[Case]:
    return with_tracks().filter(agent=agent, infraction=code).order_by("deadline", "id")


@locked
def impose(stamp: Stamp, agent: Agent, code: str, days: int) -> None:
    """Report, confirm, impose and serve the oldest such breach that was detected."""
    infraction = infraction_on(stamp.day, code)
    if infraction.type not in {MeasureType.A, MeasureType.B}:
        message = _("%(code)s is of type %(type)s, which needs the disciplinary procedure (article 608).")
        raise Refusal("needs_procedure", message % {"code": code, "type": infraction.type})
    if not (case := _cases(agent, code).filter(state="proposed").first()):
        message = _("No breach of %(code)s by %(agent)s awaits a measure (articles 511 and 611.01).")
        raise Refusal("no_breach", message % {"code": code, "agent": agent})
    check_fine(infraction, days)
    steps = [(Part.DIRECTOR, "report"), (Part.COMMITTEE, "confirm"), (Part.DIRECTOR, "impose")]
    given = Submission(text=_(infraction.description), days=days)
    for part, action in [
        *(steps if infraction.fined else [(Part.DIRECTOR, "warn")]),
        (Part.DEFENDANT, "acknowledge"),
    ]:
        perform(stamp, case.number, [part], action, given)


def _served(agent: Agent, code: str) -> list[Case]:
    if cases := list(_cases(agent, code).filter(measure__served_at__isnull=False, measure__days__gt=0)):
        return cases
    message = _("No fine under %(code)s was served on %(agent)s (articles 611 and 613).")
    raise Refusal("no_fine", message % {"code": code, "agent": agent})


@locked
def pay_fine(stamp: Stamp, agent: Agent, code: str, amount: int) -> None:
    """Pay this agent's fines under one infraction, oldest first."""
    unpaid = [case for case in _served(agent, code) if case.measure.outstanding > 0]
    check_payment(amount, sum(case.measure.outstanding for case in unpaid))
    for case in unpaid:
        if part := min(amount, case.measure.outstanding):
            perform(stamp, case.number, [Part.OFFICER], "record_payment", Submission(amount=part))
            amount -= part


@locked
def reconsider(stamp: Stamp, agent: Agent, code: str, given: Submission) -> None:
    """Ask for reconsideration of the oldest such fine that allows it."""
    refusals = []
    for case in _served(agent, code):
        try:
            perform(stamp, case.number, [Part.DEFENDANT], "reconsider", given)
        except Refusal as refusal:
            refusals.append(refusal)
        else:
            return
    raise refusals[-1]
