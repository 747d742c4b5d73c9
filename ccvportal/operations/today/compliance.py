"""An agent's filings, fines and terms in disciplinary cases, as tasks for one of its users."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from django.db.models import Q
from django.utils.functional import cached_property

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import instant, local
from ccvportal.discipline.cases.case_file import turn
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.discipline.cases.inbox import HAS_TASKS
from ccvportal.discipline.cases.options import tracks
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.models import Case, Filing, Motion
from ccvportal.discipline.sanctions.catalogue import in_force
from ccvportal.discipline.sanctions.measures import unit_on
from ccvportal.discipline.surveillance.schedule import calendar_of
from ccvportal.operations.today.rules import Consequence, Job, Step, Task

# An agent always has some filing ahead, so only those that are due within this are pressing.
SOON = timedelta(days=10)
END_OF_DAY = time(23, 59)
# Each state in which the agent has a term: the step that meets it, and what follows from its lapse.
TERMS = {
    "served": ("reconsider", Consequence.STEP_LOST),
    "defence": ("defend", Consequence.CHARGES_ADMITTED),
    "last_evidence": ("offer_evidence", Consequence.STEP_LOST),
    "reviewable": ("seek_review", Consequence.STEP_LOST),
    "reply": ("reply", Consequence.STEP_LOST),
    "challengeable": ("challenge", Consequence.STEP_LOST),
    "delivering": ("deliver_evidence", Consequence.STEP_LOST),
    "answering": ("answer", Consequence.BREACH),
}


class Compliance:
    """What one user may know of what the agent owes. The filings are open to all its users."""

    def __init__(self, agent: Agent, reader: Reader | None, now: datetime) -> None:
        self.agent, self.reader, self.now, self.today = agent, reader, now, local(now).date()

    @cached_property
    def filings(self) -> list[Filing]:
        """Those still to deliver, up to a month ahead."""
        calendar = calendar_of([self.agent], self.today, months=1)
        return [filing for filing in calendar if filing.owed and not filing.delivered_at]

    @cached_property
    @article("625", "634")
    def cases(self) -> list[Case]:
        """The agent's unfinished cases that the user follows."""
        if not self.reader:
            return []
        unfinished = HAS_TASKS | Q(measure__remedy_watched=True)
        return [
            case for case in self.reader.cases(Q(agent=self.agent) & unfinished) if self.reader.follows(case)
        ]

    def _end_of(self, day: date) -> datetime:
        """What is overdue takes its place at the end of today, as fees do."""
        return instant(max(day, self.today), END_OF_DAY)

    @article("611.01")
    def _additional_term(self, filing: Filing) -> date | None:
        """The last day to deliver and avoid the next measure, which only a case's readers know."""
        measures = [case.imposed for case in self.cases if filing.pk and case.filing_id == filing.pk]
        days = [each.remedy_by for each in measures if each and each.remedy_by and not each.revoked]
        return min((day for day in days if day >= self.today), default=None)

    def _deliver(self, filing: Filing) -> Task:
        """Once a filing is late, what can still be avoided is its second infraction."""
        overdue, duty = filing.due < self.today, filing.duty
        code = duty.still_missing[0] if overdue and duty.still_missing else duty.late
        days = in_force(self.today)[code].minimum
        return Task(
            Job.FILE,
            self._end_of(filing.due),
            Consequence.FINE if days else Consequence.WARNING,
            0,
            days * unit_on(self.today)[1] if days else None,
            overdue,
            last_day=filing.due,
            filing=filing,
            remedy_by=self._additional_term(filing),
        )

    @article("611")
    def _fine(self, case: Case) -> Iterator[Task]:
        if (measure := case.imposed) and measure.pay_by and "unpaid" in case.conditions():
            yield Task(
                Job.PAY_FINE,
                self._end_of(measure.pay_by),
                Consequence.BREACH,
                measure.outstanding,
                overdue=measure.pay_by < self.today,
                last_day=measure.pay_by,
                case=case,
            )

    @article("615", "632", "634", "639")
    def _terms(self, case: Case) -> Iterator[Task]:
        """The agent's running terms. One that has ended cannot be made good, so it is no task."""
        has_offered = any(motion.offeror == Part.DEFENDANT for motion in case.motions.all())
        for track in tracks(case):
            if turn(track) is not Part.DEFENDANT or not track.due_at or track.due_at < self.now:
                continue
            action, consequence = TERMS[track.state]
            if action == "offer_evidence" and has_offered:
                continue
            # A fine is paid before its reconsideration is asked for (616.IV), and a delegate only reads.
            waits = action == "reconsider" and case.measure.outstanding > 0
            is_open = bool(self.reader and self.reader.represents) and not waits
            step = Step(action, track.number if isinstance(track, Motion) else 0, is_open)
            yield Task(Job.ANSWER_CASE, track.due_at, consequence, 0, case=case, step=step)

    def tasks(self) -> list[Task]:
        return [
            *(self._deliver(filing) for filing in self.filings if filing.due <= self.today + SOON),
            *(task for case in self.cases for task in (*self._fine(case), *self._terms(case))),
        ]
