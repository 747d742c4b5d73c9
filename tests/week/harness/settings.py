"""The harness's wall clock, which beat's hours of the day follow too."""

import time

from celery.beat import Scheduler
from celery.schedules import crontab
from django.utils import timezone

from tests.faults.harness.settings import *  # noqa: F403

crontab.now = lambda self: timezone.now().astimezone(self.tz)
# Beat then works out afresh, at every tick, what is next. It would otherwise count on the machine's clock.
Scheduler.schedules_equal = lambda *_: False
Scheduler._when = lambda _self, _entry, seconds: time.time() + seconds
