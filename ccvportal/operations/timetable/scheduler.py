"""Running the timetable: each turn once and in order, whatever message is lost, doubled or killed."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from django.db import connection
from django.utils.translation import gettext_noop

from ccvportal.common import clock, facts
from ccvportal.common.clock import Stamp
from ccvportal.common.garbage import seldom_collecting
from ccvportal.common.lock import books_lock
from ccvportal.common.models import Installation
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.real_time import real_now
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable.step import AfterOutage, OnFailure
from ccvportal.operations.timetable.turns import (
    Agenda,
    Turn,
    failed_runs,
    halting_run,
    next_turn,
    steps,
    turns_on,
)
from ccvportal.rulebook.outage import fell_in_outage

logger = logging.getLogger(__name__)

RETRY_AFTER = timedelta(seconds=30)
# SQLite has no queue for its lock, so a worker that never paused would starve everyone else.
SQLITE_PAUSE_SECONDS = 0.25
FAILED = {
    OnFailure.CRITICAL: gettext_noop(
        "“%(step)s” of %(at)s failed, and the timetable is stopped there: %(error)s"
    ),
    OnFailure.CLERICAL: gettext_noop(
        "“%(step)s” of %(at)s failed. The day goes on while it is retried: %(error)s"
    ),
}


def new_run(turn: Turn, state: StepRun.State) -> StepRun:
    return StepRun(date=turn.day, step=turn.step.name, at=turn.at, phase=turn.step.phase, state=state)


def perform(turn: Turn, run: StepRun, actor: str = clock.TIMETABLE) -> StepRun:
    """Do the step's work and record it. The caller holds the lock."""
    started = time.perf_counter()
    with facts.apart(), seldom_collecting():
        run.result = dict(turn.step.run(Stamp(turn.at, actor)) or {})
    run.milliseconds = round((time.perf_counter() - started) * 1000)
    run.state, run.finished_at = StepRun.State.DONE, clock.now()
    run.save()
    logger.info(
        "step done", extra={"step": run.step, "due": run.at.isoformat(), "milliseconds": run.milliseconds}
    )
    return run


def _state_after_outage(turn: Turn, now: datetime) -> StepRun.State:
    policy = turn.step.after_outage
    if policy is AfterOutage.RUN or not fell_in_outage(turn.at):
        return StepRun.State.DONE
    if policy is AfterOutage.COLLAPSE:
        again = any(other.step is turn.step and turn.at < other.at <= now for other in turns_on(turn.day))
        return StepRun.State.COLLAPSED if again else StepRun.State.DONE
    return StepRun.State.WAITING


def record_failure(turn: Turn, error: Exception, message: str = "") -> None:
    """Staff are told of the first failure of each turn. The caller holds the lock."""
    logger.error("step failed", exc_info=error, extra={"step": turn.step.name, "due": turn.at.isoformat()})
    text = f"{type(error).__name__}: {error}"[:2000]
    if not StepFailure.objects.filter(step=turn.step.name, at=turn.at).exists():
        values = {"step": turn.step.label, "at": turn.at, "error": text}
        message = message or FAILED[turn.step.on_failure]
        notify(Stamp(clock.now()), Topic.OPERATIONS, "step.failed", STAFF, message, **values)
    StepFailure.objects.create(step=turn.step.name, at=turn.at, failed_at=real_now(), error=text)


def _attempt(turn: Turn, run: StepRun) -> StepRun:
    """Perform a turn. If it is clerical and fails, only its own work is rolled back."""
    if turn.step.on_failure is OnFailure.CRITICAL:
        return perform(turn, run)
    # An earlier turn that is still failing is given up, so that nothing is dated more than a turn back.
    earlier = StepRun.objects.filter(state=StepRun.State.FAILED, step=run.step, at__lt=run.at)
    earlier.update(state=StepRun.State.COLLAPSED)
    run.state, run.finished_at = StepRun.State.FAILED, clock.now()
    run.save()
    try:
        with books_lock():
            return perform(turn, run)
    except Exception as error:
        record_failure(turn, error)
        run.refresh_from_db()
        return run


def _take_turn(turn: Turn, now: datetime) -> StepRun:
    """Run the next turn, or record why not. The caller holds the lock, and found the turn under it."""
    run = new_run(turn, _state_after_outage(turn, now))
    if run.state == StepRun.State.DONE:
        return _attempt(turn, run)
    run.finished_at = now
    run.save()
    if run.state == StepRun.State.WAITING:
        message = gettext_noop("“%(step)s” fell due at %(at)s, during an outage. Confirm it or skip it.")
        notify(Stamp(now), Topic.OPERATIONS, "step.waiting", STAFF, message, step=turn.step.label, at=turn.at)
    return run


def _has_just_failed(turn: Turn) -> bool:
    failures = StepFailure.objects.filter(step=turn.step.name, at=turn.at)
    return failures.filter(failed_at__gt=real_now() - RETRY_AFTER).exists()


def _is_due(turn: Turn, now: datetime, *, retry: bool) -> bool:
    return turn.at <= now and not halting_run() and (retry or not _has_just_failed(turn))


def run_next(*, retry: bool = False) -> StepRun | None:
    """Take the next turn if it is due. A failure is recorded outside the transaction that it rolled back."""
    if not (turn := next_turn()) or not _is_due(turn, clock.now(), retry=retry):
        return None
    begun = None
    try:
        with books_lock():
            # Another worker may have taken it while this one waited.
            now, turn = clock.now(), next_turn()
            if not turn or not _is_due(turn, now, retry=retry):
                return None
            begun = turn
            return _take_turn(turn, now)
    except Exception as error:
        if begun is None:
            raise
        with books_lock():
            record_failure(begun, error)
        return None


def retry_clerical(*, at_once: bool = False) -> list[StepRun]:
    """Try each failed clerical turn again, as of its own time, and return those that now ran."""
    done = []
    for run in failed_runs():
        turn = Turn(clock.local(run.at), steps()[run.step])
        if at_once or not _has_just_failed(turn):
            with books_lock():
                # Another worker, or staff, may have seen to it while this one waited.
                run.refresh_from_db()
                if run.state == StepRun.State.FAILED and _attempt(turn, run).state == StepRun.State.DONE:
                    done.append(run)
    return done


def run_due(*, retry: bool = False) -> list[StepRun]:
    """Run everything that is due. With ``retry``, a turn that has just failed is tried again at once."""
    pause = connection.vendor == "sqlite" and Installation.current().mode == Installation.Mode.LIVE
    runs = []
    while run := run_next(retry=retry):
        runs.append(run)
        if pause and run.state == StepRun.State.DONE:
            time.sleep(SQLITE_PAUSE_SECONDS)
    return runs + retry_clerical(at_once=retry)


def simulated_runs(
    until: datetime,
    arrive: Callable[[datetime], bool] = lambda _at: False,
    *,
    strict: bool = True,
    feed: Callable[[datetime], None] | None = None,
) -> Iterator[StepRun]:
    """Run a simulated clock forward, taking each turn on time. The caller is alone, or holds the lock.

    ``arrive`` is told each instant that is about to be reached. It may bring in some inputs of that instant
    or of an earlier one, and is asked again for as long as it says that it did. A failure is raised,
    so that a replay never writes incomplete reports; without ``strict`` a clerical step fails alone.

    ``feed`` is to bring in the trades made by an instant. They can wait while the turns are idle.
    """
    agenda, now = Agenda.current(), clock.now()
    while agenda:
        turn = agenda.peek()
        moment = min(turn.at, until)
        if arrive(moment):
            continue
        if feed and (turn.at > until or not turn.step.is_idle(Stamp(turn.at))):
            feed(moment)
        with books_lock():
            if moment > now:
                clock.simulate(now := moment)
            if turn.at > until:
                return
            run = (perform if strict else _attempt)(turn, new_run(turn, StepRun.State.DONE))
        agenda.tick_off(turn)
        yield run


def simulate_until(until: datetime, *, inclusive: bool = True) -> None:
    """Run a simulated clock up to an instant.

    Without ``inclusive``, it stops just before that instant's steps.
    """
    with books_lock():
        deque(simulated_runs(until if inclusive else until - timedelta.resolution), maxlen=0)
        clock.simulate(max(until, clock.now()))
