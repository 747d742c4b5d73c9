"""Having the timetable's worker run what staff retry or confirm, so that no request runs a step."""

import logging
from collections.abc import Callable
from time import monotonic, sleep

from celery import current_app
from django.db import connection
from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import broker, heartbeats
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable.contingency import (
    confirmed_runs,
    not_waiting,
    note_confirmation,
    run_confirmed,
)
from ccvportal.operations.timetable.day_plan import latest_failure, standing_failures, stopping_failure
from ccvportal.operations.timetable.scheduler import retry_clerical, run_next

logger = logging.getLogger(__name__)
# Less than a proxy usually waits for an answer.
PATIENCE_SECONDS, LOOK_SECONDS = 50.0, 0.2


def retry_failed() -> None:
    """The turn that stops the timetable, and then the clerical ones. Nothing is done twice."""
    if stopping_failure():
        run_next(retry=True)
    retry_clerical(at_once=True)


def _handed_over(task: str) -> bool:
    """A worker could not see what an open transaction has written, nor take a lock that it holds."""
    is_silent = heartbeats.Part.TIMETABLE in heartbeats.silent(heartbeats.last_seen())
    if connection.in_atomic_block or is_silent or not broker.answers():
        return False
    try:
        current_app.send_task(task)
    except Exception:
        logger.exception("The step could not be sent to the worker")
        return False
    return True


def _standing(turn: StepFailure) -> StepFailure | None:
    return next((each for each in standing_failures() if (each.step, each.at) == (turn.step, turn.at)), None)


def _wait_while(unfinished: Callable[[], bool]) -> None:
    deadline = monotonic() + PATIENCE_SECONDS
    while unfinished():
        if monotonic() >= deadline:
            raise Refusal("step_under_way", _("The worker has not finished it yet. Watch the console."))
        sleep(LOOK_SECONDS)


def retry(failure: StepFailure) -> StepFailure | None:
    """The turn's new failure, or None if it ran. With no worker to be had, it is run here."""
    if _handed_over("timetable.retry"):
        _wait_while(lambda: _standing(failure) == failure)
    else:
        retry_failed()
    return _standing(failure)


def confirm(stamp: Stamp, run: StepRun) -> StepFailure | None:
    """Likewise for a turn that waits for staff. If the message is lost, the next tick finds the turn."""
    note_confirmation(stamp, run)
    if _handed_over("timetable.confirmed"):
        _wait_while(confirmed_runs().filter(pk=run.pk).exists)
    else:
        run_confirmed()
    run.refresh_from_db()
    if run.state == StepRun.State.SKIPPED:
        raise not_waiting()
    return None if run.state == StepRun.State.DONE else latest_failure(run.step, run.at)
