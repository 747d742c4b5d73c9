"""Having the timetable's worker retry what has failed, so that no request runs a step."""

import logging
from time import monotonic, sleep

from celery import current_app
from django.db import connection
from django.utils.translation import gettext as _

from ccvportal.common.refusals import Refusal
from ccvportal.hosting import broker, heartbeats
from ccvportal.operations.models import StepFailure
from ccvportal.operations.timetable.day_plan import standing_failures, stopping_failure
from ccvportal.operations.timetable.scheduler import retry_clerical, run_next

logger = logging.getLogger(__name__)
# Less than a proxy usually waits for an answer.
PATIENCE_SECONDS, LOOK_SECONDS = 50.0, 0.2


def retry_failed() -> None:
    """The turn that stops the timetable, and then the clerical ones. Nothing is done twice."""
    if stopping_failure():
        run_next(retry=True)
    retry_clerical(at_once=True)


def _handed_over() -> bool:
    """A worker could not see what an open transaction has written, nor take a lock that it holds."""
    is_silent = heartbeats.Part.TIMETABLE in heartbeats.silent(heartbeats.last_seen())
    if connection.in_atomic_block or is_silent or not broker.answers():
        return False
    try:
        current_app.send_task("timetable.retry")
    except Exception:
        logger.exception("The retry could not be sent to the worker")
        return False
    return True


def _standing(turn: StepFailure) -> StepFailure | None:
    return next((each for each in standing_failures() if (each.step, each.at) == (turn.step, turn.at)), None)


def retry(failure: StepFailure) -> StepFailure | None:
    """The turn's new failure, or None if it ran. With no worker to be had, it is run here."""
    if not _handed_over():
        retry_failed()
        return _standing(failure)
    deadline = monotonic() + PATIENCE_SECONDS
    while (latest := _standing(failure)) == failure:
        if monotonic() >= deadline:
            raise Refusal("step_under_way", _("The worker has not finished it yet. Watch the console."))
        sleep(LOOK_SECONDS)
    return latest
