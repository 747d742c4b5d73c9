"""The usual spellings of dates and times, in Spanish and English."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone

from django.utils.translation import gettext as _

from ccvportal.files.sheet import DAY_FIRST, MONTH_FIRST, Cell
from ccvportal.files.words import shown, text_of

MONTH_NAMES = (
    "enero january", "febrero february", "marzo march", "abril april", "mayo may", "junio june",
    "julio july", "agosto august", "septiembre setiembre september", "octubre october",
    "noviembre november", "diciembre december",
)  # fmt: skip
MONTHS = {
    name[:length]: number
    for number, names in enumerate(MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
FILLERS = re.compile(
    r"de|del|of|st|nd|rd|th|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
    r"|lun(es)?|martes|mi[eé](rcoles)?|jue(ves)?|vie(rnes)?|s[aá]b(ado)?|dom(ingo)?"
)
CLOCK = re.compile(
    r"(?:^|(?<=[\sT,]))(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|h|hrs?\.?)?\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
IN_FIGURES = re.compile(r"(\d{1,4}) ?[-/. ] ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?", re.ASCII)
SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?", re.ASCII)
DAY_FRACTION = re.compile(r"0[.,]\d+", re.ASCII)
EXCEL_EPOCH = date(1899, 12, 30)
YEARS = range(1950, 2200)


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 70 else 1900)
    return int(digits)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    clock = CLOCK.search(text)
    return (text[: clock.start()].rstrip(" T,\u00a0") if clock else text), clock


def _clock(found: re.Match[str]) -> time:
    hour = int(found["hour"])
    if half := (found["half"] or "").lower():
        if hour > 12 and half == "a":
            raise ValueError
        hour = hour % 12 + (12 if half == "p" else 0) if hour < 24 else hour
    zone = None
    if found["zone"]:
        digits = re.sub(r"\D", "", found["zone"])
        offset = timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:] or 0))
        zone = timezone(-offset if found["zone"][0] == "-" else offset) if digits else UTC
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    return time(hour, int(found["minute"]), int(found["second"] or 0), microsecond, zone)


def _day_in_words(text: str) -> date:
    words = [word for word in re.findall(r"[^\W\d]+|\d+", text.lower()) if not FILLERS.fullmatch(word)]
    if len(words) == 4 and words[0] == "mar":  # martes
        del words[0]
    (month,) = (MONTHS.get(word, 0) for word in words if not word.isdigit())
    day, year = (word for word in words if word.isdigit())
    if len(day) == 4:
        day, year = year, day
    return date(_year(year), month, int(day))


def _day(text: str, order: str) -> date:
    if found := IN_FIGURES.fullmatch(text):
        first, second, third = found.groups()
        if len(first) == 4:
            return date(int(first), int(second), int(third))
        day, month = (second, first) if order == MONTH_FIRST else (first, second)
        return date(_year(third), int(month), int(day))
    if len(text) == 8 and text.isdigit():
        return date.fromisoformat(text)
    return _day_in_words(text)


def _serial(text: str) -> datetime:
    """Excel's count of days, which a cell shows when it has lost its date format."""
    seconds = round(float(text.replace(",", ".")) * 86400)
    return datetime.combine(EXCEL_EPOCH, time()) + timedelta(seconds=seconds)


def _day_and_time(cell: Cell, order: str) -> tuple[date, time | None]:
    text = text_of(cell)
    if SERIAL.fullmatch(text):
        moment = _serial(text)
        return moment.date(), None if text.isdigit() else moment.time()
    text, clock = _split(text)
    day = _day(text, order)
    if day.year not in YEARS:
        raise ValueError
    return day, _clock(clock) if clock else None


def orders_allowed(cell: Cell) -> tuple[str, ...]:
    """The orders under which this cell is a date; none when the order does not matter."""
    found = IN_FIGURES.fullmatch(_split(text_of(cell))[0]) if isinstance(cell, str) else None
    if not found or len(found[1]) > 2 or int(found[1]) == int(found[2]):
        return ()
    months = {DAY_FIRST: int(found[2]), MONTH_FIRST: int(found[1])}
    return tuple(order for order, month in months.items() if month <= 12)


def _not_a_date(cell: Cell, order: str) -> ValueError:
    allowed = orders_allowed(cell)
    if allowed and order not in allowed:
        message = _("“%(cell)s” does not have day and month in the same order as the rest.")
    else:
        message = _("“%(cell)s” is not a date. Write it as 2025-03-31.")
    return ValueError(message % {"cell": shown(cell)})


def parse_date(cell: Cell, order: str) -> date:
    """The day as written: a publisher's time of day and zone are dropped."""
    try:
        return _day_and_time(cell, order)[0]
    except (ValueError, OverflowError):
        raise _not_a_date(cell, order) from None


def parse_moment(cell: Cell, order: str) -> datetime:
    """A cell's date and time, which is naive unless the cell names its zone."""
    try:
        day, clock = _day_and_time(cell, order)
    except (ValueError, OverflowError):
        raise _not_a_date(cell, order) from None
    # A workbook gives midnight as a bare date.
    if clock is None and isinstance(cell, str):
        raise ValueError(_("“%(cell)s” has no time. Write it as 2025-03-31 09:30.") % {"cell": shown(cell)})
    return datetime.combine(day, clock or time())


def parse_time(cell: Cell) -> time:
    text = text_of(cell)
    try:
        if DAY_FRACTION.fullmatch(text):
            return _serial(text).time()
        day, found = _split(text)
        if day:
            _day(day, DAY_FIRST if DAY_FIRST in (orders_allowed(day) or [DAY_FIRST]) else MONTH_FIRST)
        if found and not found["zone"]:
            return _clock(found)
    except (ValueError, OverflowError):
        pass
    raise ValueError(_("“%(cell)s” is not a local time. Write it as 09:30:00.") % {"cell": shown(cell)})
