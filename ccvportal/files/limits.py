"""How much a file may hold. Each limit is well above a real day, and is checked before the work it bounds."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.utils.translation import gettext as _

from ccvportal.files.sheet import Unreadable

MEGABYTE = 1024 * 1024
FILE_BYTES = 200 * MEGABYTE
UNPACKED_BYTES = 250 * MEGABYTE
JSON_BYTES = 10 * MEGABYTE
XML_BYTES = 20 * MEGABYTE
XML_DEPTH = 50
XML_NODES = 1_000_000
MESSAGE_BYTES = 64 * 1024
LINE_BYTES = MEGABYTE
ARCHIVE_PARTS = 10_000
ROWS = 3_000_000
COLUMNS = 2_000
CELLS = 40_000_000
CELL_LENGTH = 1_000
TITLE_ROWS = 100
TITLE_CELLS = 10_000
PROBLEMS_NAMED = 50_000
WORKBOOK_CELLS = 8_000_000
WORKBOOK_MEMORY = 768 * MEGABYTE
WORKBOOK_SECONDS = 60
# For a file that the operator vouches for, the limits on bytes, rows and cells are this many times as high.
LARGE = 5

_times: ContextVar[int] = ContextVar("times_the_limits", default=1)


@contextmanager
def for_large_files() -> Iterator[None]:
    token = _times.set(LARGE)
    try:
        yield
    finally:
        _times.reset(token)


def file_bytes() -> int:
    return FILE_BYTES * _times.get()


def check_file_size(size: int, limit: int | None = None) -> None:
    if size > (limit := file_bytes() if limit is None else limit):
        raise Unreadable(
            _("The file is over the limit of %(limit)d MB. Split it.") % {"limit": limit // MEGABYTE}
        )


def check_unpacked_size(size: int) -> None:
    if size > (limit := UNPACKED_BYTES * _times.get()):
        raise Unreadable(
            _("Unpacked, the file is over the limit of %(limit)d MB. Split it.")
            % {"limit": limit // MEGABYTE}
        )


def check_shape(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, message in (
        (rows, ROWS * _times.get(), _("The file is over the limit of %(limit)s rows. Split it.")),
        (columns, COLUMNS, _("The file is over the limit of %(limit)s columns. Remove those not needed.")),
        (cells, CELLS * _times.get(), _("The file is over the limit of %(limit)s cells. Split it.")),
    ):
        if count > limit:
            raise Unreadable(message % {"limit": f"{limit:,}"})


def check_xml(depth: int, nodes: int) -> None:
    if depth > XML_DEPTH:
        raise Unreadable(_("The XML is nested past the limit of %(limit)s levels.") % {"limit": XML_DEPTH})
    if nodes > XML_NODES:
        message = _("The XML is over the limit of %(limit)s elements and attributes. Split it.")
        raise Unreadable(message % {"limit": f"{XML_NODES:,}"})


def too_many_rows(most: int) -> str:
    return _("At most %(most)s rows are taken at a time. Send them in parts.") % {"most": f"{most:,}"}


def long_cell() -> str:
    return _("A cell is over the limit of %(limit)s characters. Look for a quote that is not closed.") % {
        "limit": f"{CELL_LENGTH:,}"
    }
