"""The stand-in's clock: the machine's, one that stands still until it is set, or one kept in a file."""

from datetime import UTC, datetime
from pathlib import Path

from ccvportal.common.moments import MEXICO_CITY, instant_text, local
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.business_days import require_known_year
from ccvportal.stand_ins.depository.books import Books


def read_instant(text: str) -> datetime:
    """A time with no offset is Mexico City's."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        message = f"{text.strip()[:40]!r} is not an instant such as 2026-02-04T10:30."
        raise Refusal("bad_instant", message) from None
    require_known_year(moment.year)
    return local(moment) if moment.tzinfo else moment.replace(tzinfo=MEXICO_CITY)


def _reading(books: Books) -> datetime:
    if books.clock_file:
        return read_instant(Path(books.clock_file).read_text(encoding="utf-8-sig", errors="replace"))
    return books.clock_at or local(datetime.now(UTC)).replace(microsecond=0)


def now(books: Books) -> datetime:
    """It is never before the last movement, so that the movements stay in order of time."""
    return max([_reading(books), *(entry.at for entry in books.entries[-1:])])


def set_clock(books: Books, at: datetime | None = None, file: Path | None = None) -> None:
    books.clock_at, books.clock_file = at, str(file.resolve()) if file else ""
    if (moment := _reading(books)) < (last := now(books)):
        message = f"The books have a movement at {instant_text(last)}, after {instant_text(moment)}."
        raise Refusal("clock_backwards", message)
    books.stated_at = books.stated_at and min(books.stated_at, moment)
