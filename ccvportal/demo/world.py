"""Moves the demo's clock, with the world outside the CCV acting just before the steps of each instant."""

import logging
from collections.abc import Callable
from datetime import datetime, time
from functools import partial

from django.conf import settings
from django.utils import translation

from ccvportal.common import clock
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.discovery import collect
from ccvportal.common.lock import books_lock
from ccvportal.common.refusals import Refusal
from ccvportal.demo import back_offices, cast, exchanges, prices
from ccvportal.demo.stories import Scene
from ccvportal.operations.timetable.scheduler import simulated_runs
from ccvportal.rulebook.calendar import business_calendar

logger = logging.getLogger(__name__)

EVERY_DAY: list[tuple[time, Callable[[Stamp], None]]] = [
    (time(8, 30), prices.publish_opening),
    (time(8, 30), partial(back_offices.fund_settlement, 0.4)),
    (time(10, 0), partial(back_offices.fund_settlement, 0.3)),
    (time(12, 0), partial(back_offices.fund_settlement, 0.8)),
    (time(14, 0), partial(back_offices.fund_settlement, 1)),
    *((time(*divmod(minute, 60)), exchanges.send_half_hour) for minute in range(9 * 60, 15 * 60 + 1, 30)),
    (time(15, 0), prices.publish_close),
]


def _scenes(after: datetime, until: datetime) -> list[Scene]:
    days = business_calendar().days(after.date(), until.date())
    daily = [Scene(instant(day, hour), play) for day in days for hour, play in EVERY_DAY]
    scenes = [*daily, *collect("ccvportal.demo.stories", "SCENES")]
    return sorted((scene for scene in scenes if after < scene.at <= until), key=lambda scene: scene.at)


def _arrive(moment: datetime, *, strict: bool) -> bool:
    if (before := clock.now()) >= moment:
        return False
    clock.simulate(moment)
    for scene in [*_scenes(before, moment), Scene(moment, back_offices.answer_instructions)]:
        try:
            with books_lock(), translation.override(settings.LANGUAGE_CODE):
                scene.play(Stamp(scene.at, cast.ACTOR))
        except Refusal as refusal:
            if strict:
                raise
            logger.info("A visitor's doings have overtaken a scene of the demo: %s", refusal)
    return True


def advance(until: datetime, *, strict: bool = False) -> int:
    """Run everything up to that moment, and return how many steps that was."""
    with books_lock():
        return sum(1 for _run in simulated_runs(until, partial(_arrive, strict=strict), strict=strict))
