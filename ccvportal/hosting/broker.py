"""Doing without Redis: while it does not answer, each worker takes up its periodic tasks by itself."""

import logging
import threading
import time
from collections.abc import Collection
from datetime import datetime
from functools import cache
from typing import Any

import redis
from celery.schedules import maybe_schedule
from django.conf import settings
from django.db import close_old_connections

from ccvportal.celery import app, periodic_tasks

logger = logging.getLogger(__name__)


@cache
def _client(url: str) -> redis.Redis:
    """One for the process. It connects again by itself after a failure, and after a fork."""
    return redis.Redis.from_url(url, **settings.REDIS_CLIENT_OPTIONS)


def answers() -> bool:
    """Whether Redis takes writes, which a full or a read-only one does not. True where there is none."""
    if not settings.REDIS_URL:
        return True
    try:
        return bool(_client(settings.REDIS_CLIENT_URL).set("ccv/answers", 1, ex=60))
    except (redis.RedisError, OSError):
        return False


class StandBy:
    """Beat's schedule for some queues. Every periodic task is safe to run twice, or beside itself."""

    def __init__(self, queues: Collection[str]) -> None:
        self.schedules: dict[str, Any] = {
            name: maybe_schedule(entry["schedule"], app=app)
            for name, entry in periodic_tasks().items()
            if app.amqp.router.route({}, name)["queue"].name in queues
        }
        self.last_run: dict[str, datetime] = dict.fromkeys(self.schedules, app.now())

    def look(self) -> None:
        due = [name for name, each in self.schedules.items() if each.is_due(self.last_run[name]).is_due]
        self.last_run |= dict.fromkeys(due, app.now())
        for name in due if due and not answers() else ():
            try:
                close_old_connections()
                app.tasks[name]()
            except Exception:
                logger.exception("%s failed while Redis was away", name)

    def run(self) -> None:
        while True:
            time.sleep(min(1, settings.TICK_SECONDS))
            self.look()


def stand_by(queues: Collection[str]) -> None:
    if settings.REDIS_URL:
        threading.Thread(target=StandBy(queues).run, name="stand-by", daemon=True).start()
