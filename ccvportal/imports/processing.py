"""The worker's part of an upload. A message that is lost or doubled, or a killed worker, changes nothing."""

from dataclasses import asdict, replace
from datetime import timedelta

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from ccvportal.common import audit, clock
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock
from ccvportal.common.passing import with_cache
from ccvportal.common.real_time import real_now
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.reading import read, rows_as_written
from ccvportal.files.sheet import Options, Sheet
from ccvportal.imports.jumps import jumps_in
from ccvportal.imports.loading import load, loading
from ccvportal.imports.models import BadRow, Upload
from ccvportal.imports.preview import Findings, describe, rehearse, to_store, with_jumps
from ccvportal.imports.sizes import require_bounded
from ccvportal.imports.uploads import State, path_of
from ccvportal.market.bar_lock import BarsBusy

ABANDONED_AFTER = timedelta(minutes=5)
MOST_ATTEMPTS = 3
# The share of the progress bar that reading takes; storing takes the rest.
READING_PER_CENT = 60


def waiting() -> QuerySet[Upload]:
    free = Q(claimed_at=None) | Q(claimed_at__lt=real_now() - ABANDONED_AFTER)
    return Upload.objects.filter(free, state__in=[State.CHECKING, State.LOADING])


def _progress_key(upload: Upload) -> str:
    # In the cache, since the load is one transaction, and what it writes is not seen until it ends.
    return f"upload/{upload.number}/{upload.state}"


def progress_of(upload: Upload) -> int:
    """Per cent of the stage that is under way."""
    return with_cache(lambda cache: cache.get(_progress_key(upload), 0)) if upload.in_progress else 100


def process(number: int) -> None:
    if not waiting().filter(number=number).update(claimed_at=real_now(), attempts=F("attempts") + 1):
        return
    upload = Upload.objects.get(number=number)
    findings = Findings(**upload.findings)
    with translation.override(upload.language):
        try:
            sheet = _read(upload)
            if upload.state == State.CHECKING:
                findings, stamp = describe(upload.kind, sheet), clock.stamp_now(upload.uploaded_by)
                sheet = to_store(upload.kind, sheet, stamp.day, Options(**upload.options))
                jumps = jumps_in(upload.kind, sheet, stamp.day)
                require_bounded(stamp, upload.kind, sheet, jumps)
                _finish(upload, State.READY, rehearse(stamp, upload.kind, sheet, jumps))
            else:
                _load(upload, sheet, findings)
        except BarsBusy:
            # It waits for the workers' next round, and this attempt does not count.
            _unfinished(upload).update(claimed_at=None, attempts=F("attempts") - 1)
        except Refusal as refusal:
            _refuse(upload, refusal, findings)


def _refuse(upload: Upload, refusal: Refusal, findings: Findings) -> None:
    problems = refusal.problems if isinstance(refusal, BadRows) else [Problem(None, "", refusal.message)]
    numbers = {problem.row for problem in problems if problem.row}
    written = rows_as_written(upload.kind, path_of(upload.sha256), Options(**upload.options), numbers)
    # Tens of thousands of bad rows take seconds to store, and are no part of the books.
    with transaction.atomic():
        if _finish(upload, State.REFUSED, findings):
            BadRow.objects.bulk_create(
                BadRow(upload=upload, cells=written.get(problem.row or 0, []), **asdict(problem))
                for problem in problems
            )


def _read(upload: Upload) -> Sheet:
    def show(share: float) -> None:
        with_cache(lambda cache: cache.set(_progress_key(upload), round(share * READING_PER_CENT)))

    if upload.attempts > MOST_ATTEMPTS:
        raise Refusal("upload_failed", _("The work on this file broke off three times. Try it in parts."))
    options = Options(**upload.options, check_trade_signs=False, keep_unread_trades=True, on_progress=show)
    options = replace(options, keep_coded=("prices",))
    sheet = read(upload.kind, path_of(upload.sha256), name=upload.name, options=options)
    show(1)
    if not sheet and not sheet.others:
        raise Refusal("no_records", " ".join([_("The file has no usable rows."), *sheet.warnings]))
    return sheet


def _unfinished(upload: Upload) -> QuerySet[Upload]:
    return Upload.objects.filter(pk=upload.pk, state=upload.state)


def _finish(upload: Upload, state: State, findings: Findings) -> bool:
    """Record an upload's outcome. False if it was discarded meanwhile, or another worker got there first."""
    return bool(_unfinished(upload).update(state=state, findings=asdict(findings)))


def _load(upload: Upload, sheet: Sheet, findings: Findings) -> None:
    stamp = Stamp(upload.confirmed_at or upload.uploaded_at, upload.confirmed_by)
    with loading(upload.kind, sheet):
        if not _unfinished(upload).exists():
            return
        sheet = to_store(upload.kind, sheet, stamp.day, Options(**upload.options))
        # Other prices or a split may have been stored since the file was checked.
        jumps = jumps_in(upload.kind, sheet, stamp.day)
        if with_jumps(Findings(), upload.kind, jumps).asks_more_than(findings):
            _ask_again(stamp, upload, rehearse(stamp, upload.kind, sheet, jumps))
            return
        counts = asdict(load(stamp, upload.kind, sheet))
        with books_lock():
            finished = _finish(upload, State.LOADED, replace(findings, **counts))
            audit.record(stamp, "upload.load", upload, kind=upload.kind, sha256=upload.sha256, **counts)
        # While a long history was written the books were free, and another worker may have ended the upload.
        if not finished:
            transaction.set_rollback(True)


def _ask_again(stamp: Stamp, upload: Upload, findings: Findings) -> None:
    findings.warnings.insert(
        0, _("The file was not loaded: what is stored changed after it was checked. Look it over again.")
    )
    with books_lock():
        _unfinished(upload).update(confirmed_by="", confirmed_at=None)
        if _finish(upload, State.READY, findings):
            audit.record(stamp, "upload.return", upload, jumps=findings.jump_count)
