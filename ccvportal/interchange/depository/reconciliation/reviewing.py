"""Bringing a day's breaks, counts and certificate up to its statements.

A short day is reviewed in the transaction that calls for it. A long one is marked there, and reviewed after
the commit: its breaks a few assets at a time, and its certificate from a snapshot. The mark stays until that
is done, so a worker completes what breaks off.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Count, Q, QuerySet, Sum

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock, locked, snapshot
from ccvportal.common.packing import packed
from ccvportal.common.real_time import real_now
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
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance

Pending = DepositoryStatement.Pending
# Each balance that is compared is a line, and so is each break that is followed.
LINES_A_PART = 4000
# Staff wait for what they ask for, and an upload's preview counts its differences, so they get more.
LINES_AT_ONCE = 20_000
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


def fit_at_once(more_lines: Mapping[date, int]) -> bool:
    """Whether one transaction can review all these days for staff, each with so many lines more."""
    held, room = Balance.objects.filter(kind=Kind.OUTSIDE).exclude(amount=0).count(), LINES_AT_ONCE
    for day, more in more_lines.items():
        stated = more + _statements(day).aggregate(lines=Sum("assets", default=0))["lines"]
        room -= max(stated, held) + followed_breaks(day).order_by()[: LINES_AT_ONCE + 1].count()
        if room < 0 or under_review(day).exists():
            return False
    return True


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


def compare_again_later(stamp: Stamp, day: date) -> None:
    """For a long day of which our side may have changed in any asset. The caller holds the lock."""
    _statements(day).update(asked_again_at=real_now())
    certify_later(stamp, day)


def breaks_may_change(since: date) -> bool:
    """Whether a review of that day, or of a later one, has yet to follow its breaks."""
    unfollowed = Q(pending=Pending.BREAKS) | Q(asked_again_at__isnull=False)
    return DepositoryStatement.objects.filter(unfollowed, date__gte=since).exists()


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
    marked = DepositoryStatement.objects.exclude(pending="")
    # As when nothing breaks off: new statements by their dates, and other days from the latest back.
    stated = list(marked.filter(pending=Pending.BREAKS).dates("date", "day"))
    for day in [*stated, *marked.exclude(date__in=stated).dates("date", "day", "DESC")]:
        _complete(stamp, day)


def _parts(day: date) -> list[list[str]]:
    with snapshot():
        comparison = Comparison(day)
        lines = Counter({asset: len(comparison.words(asset)) for asset in comparison.all_assets})
        lines.update(dict(followed_breaks(day).order_by().values_list("asset").annotate(Count("pk"))))
    return packed((([asset], count) for asset, count in sorted(lines.items())), LINES_A_PART)


def _looks(day: date) -> list[bool]:
    """``by_message`` for each look at the breaks that the day's marks call for. A statement's goes first."""
    marks = list(under_review(day).values_list("pending", "asked_again_at"))
    stated, again = any(mark == Pending.BREAKS for mark, _at in marks), any(at for _mark, at in marks)
    return [False] * stated + [True] * again


def _follow_in_parts(stamp: Stamp, day: date) -> None:
    """The first new breaks commit with their notice, since a killed process sends none."""
    told, untold = False, 0
    try:
        for assets in _parts(day):
            with books_lock():
                # A reply that came since the statement found no break to end, and is not yet in our record.
                catch_up(stamp)
                comparison = Comparison(day, assets)
                news = sum(follow_quietly(stamp, comparison, by_message=look).news for look in _looks(day))
                if news and not told:
                    tell_of_breaks(stamp, day, news)
                    told, news = True, 0
            untold += news
    finally:
        # Those of the parts that were committed will be no news to whoever completes the rest.
        if untold:
            locked(tell_of_breaks)(stamp, day, untold)


def _stated(day: date) -> list[Any]:
    names = ("pk", "loaded_at", "last_posting", "last_entry", "source", "asked_again_at")
    return list(_statements(day).values_list(*names))


def _grounds(day: date) -> tuple[list[Any], int]:
    """With the statements, what a certificate is prepared again for when it changes."""
    breaks = breaks_of(day).order_by("folio").values_list("folio", "books", "depository", "explanation")
    return list(breaks), OwnAccount.objects.count()


def _complete(stamp: Stamp, day: date) -> None:
    stated, marked = _stated(day), under_review(day)
    if _looks(day):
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
                # Another statement or request has its own review. If that has ended, its counts are newer.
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
    marked.update(pending="", asked_again_at=None)
