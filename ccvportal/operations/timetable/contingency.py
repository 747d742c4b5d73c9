"""What staff can do to the timetable when something has gone wrong (article 717)."""

from datetime import date, datetime, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import books_lock, locked
from ccvportal.common.outbox import ALL_AGENTS, STAFF, THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.words import by_count
from ccvportal.operations.models import Postponement, StepFailure, StepRun
from ccvportal.operations.timetable.scheduler import new_run, perform, record_failure
from ccvportal.operations.timetable.turns import Turn, last_fixed_run, next_turn, steps, turns_on
from guarantees.calls.deadlines import postpone_deadline
from guarantees.models import Call

FAILED_WHEN_CONFIRMED = gettext_noop("“%(step)s” of %(at)s failed. Confirm it again or skip it: %(error)s")


def not_waiting() -> Refusal:
    return Refusal("step_not_waiting", _("That step is no longer waiting."))


def _waiting(run: StepRun) -> StepRun:
    run.refresh_from_db()
    if run.state != StepRun.State.WAITING:
        raise not_waiting()
    return run


@locked
def note_confirmation(stamp: Stamp, run: StepRun) -> None:
    """Confirm a step that fell due in an outage, and leave it for ``run_confirmed``."""
    if not _waiting(run).decided_by:
        run.decided_by = stamp.actor
        run.save(update_fields=["decided_by"])
        audit.record(stamp, "step.confirm", run.step, at=run.at)


@article("717")
@locked
def confirm_step(stamp: Stamp, run: StepRun) -> StepRun:
    """Run a step that fell due in an outage, as of its own time."""
    note_confirmation(stamp, run)
    return perform(Turn(run.at, steps()[run.step]), run, run.decided_by)


def confirmed_runs() -> QuerySet[StepRun]:
    """The turns that staff have confirmed, and that have not run yet."""
    return StepRun.objects.filter(state=StepRun.State.WAITING).exclude(decided_by="").order_by("id")


def run_confirmed() -> None:
    """Run each of them once. One that fails is rolled back, and waits for staff again."""
    for pk in list(confirmed_runs().values_list("pk", flat=True)):
        with books_lock():
            # Another worker may have run it, or staff skipped it, while this one waited.
            if run := confirmed_runs().filter(pk=pk).first():
                try:
                    confirm_step(Stamp(run.at, run.decided_by), run)
                except Exception as error:
                    record_failure(Turn(run.at, steps()[run.step]), error, FAILED_WHEN_CONFIRMED)
                    StepRun.objects.filter(pk=pk).update(decided_by="")


def _skip(stamp: Stamp, run: StepRun, reason: str) -> None:
    require_reason(reason)
    run.state, run.decided_by, run.reason, run.finished_at = (
        StepRun.State.SKIPPED,
        stamp.actor,
        reason,
        stamp.at,
    )
    run.save()
    audit.record(stamp, "step.skip", run.step, at=run.at, reason=reason)
    message = gettext_noop("“%(step)s” of %(at)s will not be run: %(reason)s")
    values = {"step": steps()[run.step].label, "at": run.at, "reason": reason}
    notify(stamp, Topic.OPERATIONS, "step.skipped", (ALL_AGENTS, *STAFF), message, **values)


@locked
def skip_waiting_step(stamp: Stamp, run: StepRun, reason: str) -> None:
    _skip(stamp, _waiting(run), reason)


@locked
def skip_failed_step(stamp: Stamp, failure: StepFailure, reason: str) -> None:
    """Let the day go on without the turn that keeps failing, or stop retrying a clerical one."""
    if run := StepRun.objects.filter(step=failure.step, at=failure.at, state=StepRun.State.FAILED).first():
        _skip(stamp, run, reason)
        return
    turn = next_turn()
    if turn is None or (turn.step.name, turn.at) != (failure.step, failure.at):
        raise Refusal("step_not_failing", _("The timetable is no longer stopped at that step."))
    _skip(stamp, new_run(turn, StepRun.State.SKIPPED), reason)


def rest_of_day(day: date) -> tuple[datetime, list[Turn]]:
    """The instant that the day's timetable has reached, and its turns after that."""
    last = last_fixed_run()
    after = last.at if last and last.date == day else instant(day) - timedelta(seconds=1)
    return after, [turn for turn in turns_on(day) if turn.at > after]


def calls_delayed(stamp: Stamp, after: datetime, minutes: int) -> list[tuple[Call, datetime]]:
    """The open calls that a postponement moves, each with its new deadline."""
    midnight = instant(stamp.day + timedelta(days=1))
    moved = [
        (call, call.next_deadline + timedelta(minutes=minutes))
        for call in Call.objects.open().select_related("agent").order_by("folio")
        if call.next_deadline and after < call.next_deadline < midnight
    ]
    return [(call, due_at) for call, due_at in moved if due_at > stamp.at]


@article("717")
@locked
def postpone(stamp: Stamp, minutes: int, reason: str) -> None:
    """Delay the steps of today that have not run, and with them the deadlines of today's open calls."""
    require_reason(reason)
    (after, remaining), midnight = rest_of_day(stamp.day), instant(stamp.day + timedelta(days=1))
    if not remaining:
        raise Refusal("day_is_over", _("No step is left today."))
    most = (midnight - remaining[-1].at) // timedelta(minutes=1) - 1
    if not 1 <= minutes <= most:
        raise Refusal(
            "bad_delay",
            _("The day must end before midnight: postpone it by 1 to %(most)s minutes.") % {"most": most},
        )
    Postponement.objects.create(
        date=stamp.day, after=after, minutes=minutes, reason=reason, author=stamp.actor
    )
    for call, due_at in calls_delayed(stamp, after, minutes):
        postpone_deadline(stamp, call, due_at, reason)
    audit.record(stamp, "timetable.postpone", stamp.day, minutes=minutes, reason=reason)
    message = by_count(
        minutes,
        gettext_noop("Today's remaining steps come 1 minute later: %(reason)s"),
        gettext_noop("Today's remaining steps come %(minutes)s minutes later: %(reason)s"),
    )
    notify(
        stamp, Topic.OPERATIONS, "timetable.postponed", THE_MARKET, message, minutes=minutes, reason=reason
    )
