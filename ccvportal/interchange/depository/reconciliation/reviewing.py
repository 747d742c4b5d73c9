"""Bringing a day's breaks, counts and certificate up to its statements.

A short day is reviewed in the transaction that calls for it. A long one is marked there, and reviewed after
the commit: its breaks a few assets at a time, and its certificate from a snapshot. The mark stays until that
is done, so a worker completes what breaks off.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Count, QuerySet, Sum

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock, locked, snapshot
from ccvportal.common.packing import packed
from ccvportal.custody.locations.entries import catch_up
from ccvportal.custody.locations.transfers import allow_for_missing
from ccvportal.custody.models import OwnAccount
from ccvportal.interchange.depository.reconciliation import certificates
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.depository.reconciliation.figures import Figures
from ccvportal.interchange.depository.reconciliation.following import (
    follow_breaks,
    follow_quietly,
    followed_breaks,
    tell_of_breaks,
)
from ccvportal.interchange.depository.reconciliation.queries import breaks_of, missing_assets, under_review
from ccvportal.interchange.models import DepositoryStatement
from ccvportal.ledger.models import Balance

Pending = DepositoryStatement.Pending
# Each balance that is compared is a line, and so is each break that is followed.
LINES_A_PART = 4000
# How often a certificate is worked out while its breaks keep changing, before it is left to the worker.
ATTEMPTS = 3

_gathered: ContextVar[dict[date, Stamp] | None] = ContextVar("days_to_review", default=None)


def _statements(day: date) -> QuerySet[DepositoryStatement]:
    return DepositoryStatement.objects.filter(date=day).order_by("pk")


def is_long(day: date, more_lines: int = 0) -> bool:
    """Whether reviewing it at once may hold the lock too long. Our side counts, since theirs may lack it."""
    if more_lines > LINES_A_PART or under_review(day).exists():
        return True
    lines = more_lines + _statements(day).aggregate(lines=Sum("assets", default=0))["lines"]
    counted = (followed_breaks(day), Balance.objects.all())
    return lines + sum(rows.order_by()[: LINES_A_PART + 1].count() for rows in counted) > LINES_A_PART


def _counts(comparison: Comparison) -> list[tuple[int, int, int]]:
    """Each statement's assets, differences and id. One that a later one has replaced keeps what it had."""
    compared = Counter(line.stated.row.pk for line in comparison.lines)
    differing = Counter(breaks_of(comparison.day).values_list("statement", flat=True))
    differing |= Counter(line.stated.row.pk for line in comparison.lines if line.outcome.difference)
    return [(assets, differing[pk], pk) for pk, assets in compared.items()]


def review(stamp: Stamp, day: date, *, by_message: bool) -> None:
    """All of it at once. The caller holds the lock."""
    comparison = Comparison(day)
    follow_breaks(stamp, comparison, by_message=by_message)
    bulk.update_rows(DepositoryStatement, ["assets", "differences"], _counts(comparison))
    certificates.prepare(stamp, comparison)


def record_reconciled(stamp: Stamp, rows: Sequence[DepositoryStatement]) -> None:
    for row in rows:
        row.refresh_from_db(fields=["assets", "differences"])
        details = {"source": row.source, "account": row.account}
        counts = {"assets": row.assets, "differences": row.differences}
        audit.record(stamp, "statement.reconcile", row.date, agent="", **details, **counts)


def review_later(stamp: Stamp, day: date) -> None:
    """Once the caller has committed, do what the day's marks call for. It has set them, under the lock."""
    if (gathered := _gathered.get()) is not None:
        gathered[day] = stamp
    else:
        # What was committed stands, so a failure here is logged and left to the worker.
        transaction.on_commit(lambda: _complete(stamp, day), robust=True)


def certify_later(stamp: Stamp, day: date) -> None:
    """For a long day whose breaks are up to date. The caller holds the lock."""
    _statements(day).filter(pending="").update(pending=Pending.CERTIFICATE)
    review_later(stamp, day)


@contextmanager
def reviewing_once() -> Iterator[None]:
    """However many of the block's transactions mark a day, it is reviewed when the block has ended."""
    days: dict[date, Stamp] = {}
    token = _gathered.set(days)
    try:
        yield
    finally:
        _gathered.reset(token)
    for day, stamp in sorted(days.items()):
        review_later(stamp, day)


def complete_reviews(stamp: Stamp) -> None:
    """Take up those that broke off. Doing so beside one that is still under way changes nothing."""
    for day in DepositoryStatement.objects.exclude(pending="").dates("date", "day"):
        _complete(stamp, day)


def _parts(day: date) -> list[list[str]]:
    with snapshot():
        comparison = Comparison(day)
        lines = Counter({asset: len(comparison.words(asset)) for asset in comparison.all_assets})
        lines.update(dict(followed_breaks(day).order_by().values_list("asset").annotate(Count("pk"))))
    return packed((([asset], count) for asset, count in sorted(lines.items())), LINES_A_PART)


def _follow_in_parts(stamp: Stamp, day: date) -> None:
    """The first new breaks commit with their notice, since a killed process sends none."""
    told, untold = False, 0
    try:
        for assets in _parts(day):
            with books_lock():
                # A reply that came since the statement found no break to end, and is not yet in our record.
                catch_up(stamp)
                news = follow_quietly(stamp, Comparison(day, assets), by_message=False).news
                if news and not told:
                    tell_of_breaks(stamp, day, news)
                    told, news = True, 0
            untold += news
    finally:
        # Those of the parts that were committed will be no news to whoever completes the rest.
        if untold:
            locked(tell_of_breaks)(stamp, day, untold)


def _stated(day: date) -> list[Any]:
    return list(_statements(day).values_list("pk", "loaded_at", "last_posting", "last_entry", "source"))


def _grounds(day: date) -> tuple[list[Any], int]:
    """With the statements, what a certificate is prepared again for when it changes."""
    breaks = breaks_of(day).order_by("folio").values_list("folio", "books", "depository", "explanation")
    return list(breaks), OwnAccount.objects.count()


def _complete(stamp: Stamp, day: date) -> None:
    stated, marked = _stated(day), under_review(day)
    if marked.filter(pending=Pending.BREAKS).exists():
        _follow_in_parts(stamp, day)
    for _attempt in range(ATTEMPTS):
        if not marked.exists():
            return
        with snapshot():
            comparison, grounds = Comparison(day), _grounds(day)
            counts, figures = _counts(comparison), certificates.figures_to_certify(comparison)
        if figures:
            # These are kept once they are worked out, and need no lock.
            _ = figures.digest, figures.unexplained
        with books_lock():
            if _stated(day) != stated:
                # Another statement has come, with its own review. If that has ended, its counts are newer.
                waiting = set(marked.values_list("pk", flat=True))
                counts = [each for each in counts if each[-1] in waiting]
                bulk.update_rows(DepositoryStatement, ["assets", "differences"], counts)
                return
            if _grounds(day) == grounds:
                _conclude(stamp, comparison, counts, figures)
                return


@locked
def _conclude(
    stamp: Stamp, comparison: Comparison, counts: list[tuple[int, int, int]], figures: Figures | None
) -> None:
    marked = under_review(comparison.day)
    bulk.update_rows(DepositoryStatement, ["assets", "differences"], counts)
    certificates.store(stamp, comparison, figures)
    allow_for_missing(stamp, missing_assets())
    record_reconciled(stamp, list(marked.filter(pending=Pending.BREAKS).defer("balances", "movements")))
    marked.update(pending="")
