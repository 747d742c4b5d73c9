"""Counting what a piece of work asks of the database and of the ORM."""

from collections import Counter
from typing import NamedTuple

from django.db import connection, transaction
from django.db.models.signals import post_init
from django.test.utils import CaptureQueriesContext


class Effort(NamedTuple):
    queries: int
    objects: Counter


def effort_of(work):
    """Its queries, and the model objects that it makes, by the model's name."""
    objects = Counter()

    def count(sender, **_signal):
        objects[sender.__name__] += 1

    post_init.connect(count)
    try:
        with CaptureQueriesContext(connection) as seen:
            work()
    finally:
        post_init.disconnect(count)
    return Effort(len(seen), objects)


def in_a_market_of_its_own(story, *arguments):
    """What a story returns. Its rows are rolled back, so that it can be played again at another size."""
    with transaction.atomic():
        found = story(*arguments)
        transaction.set_rollback(True)
    return found
