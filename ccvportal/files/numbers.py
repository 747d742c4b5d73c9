"""Numbers with either decimal mark, and what each spelling proves about the mark."""

import re
from decimal import Decimal

from django.utils.translation import gettext as _

from ccvportal.files.sheet import COMMA, POINT, Cell
from ccvportal.files.words import shown, text_of

LARGEST = 10**18
SPREADSHEET_DIGITS = 15
CURRENCY = re.compile(r"MX\$|MXN|M\.N\.|\$|pesos", re.IGNORECASE)
SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
FIGURE = re.compile(r"([0-9.,]{1,60})(?:[eE]([+-]?[0-9]{1,2}))?")
EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# How programs write a price. It is no thousand with a point, as 1.234 could be.
PLAIN_DECIMAL = re.compile(r"([0-9]{1,12})\.([0-9]{1,2}|[0-9]{4,30})")
SPELLINGS = {
    POINT: re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.[0-9]*)?|\.[0-9]+"),
    COMMA: re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]*)?|,[0-9]+"),
}
TO_PLAIN = {POINT: str.maketrans("", "", ","), COMMA: str.maketrans(",", ".", ".")}


def _split(text: str) -> tuple[str, str, str] | None:
    """The sign, the digits with their marks, and the exponent."""
    text = SPACED_THOUSANDS.sub("", CURRENCY.sub("", text)).replace("−", "-").removesuffix("%").strip()
    sign = "-"
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    elif text.startswith("-"):
        text = text[1:]
    elif text.endswith("-"):
        text = text[:-1]
    else:
        sign, text = "", text.removeprefix("+")
    found = FIGURE.fullmatch(text.strip())
    return (sign, found[1], found[2] or "") if found else None


def marks_allowed(cell: Cell) -> tuple[str, ...]:
    """The decimal marks under which this cell is a number; none when the mark does not matter."""
    if not isinstance(cell, str) or not ("." in cell or "," in cell):
        return ()
    if PLAIN_DECIMAL.fullmatch(cell):
        return (POINT,)
    parts = _split(text_of(cell))
    if parts is None:
        return ()
    if parts[2] and EITHER.fullmatch(parts[1]):
        return (POINT if "." in parts[1] else COMMA,)
    return tuple(mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(parts[1]))


def looks_numeric(cell: Cell) -> bool:
    parts = _split(text_of(cell))
    return parts is not None and any(spelling.fullmatch(parts[1]) for spelling in SPELLINGS.values())


def parse_number(cell: Cell, mark: str) -> Decimal:
    text = text_of(cell)
    parts = _split(text)
    if isinstance(cell, float):
        mark = POINT
    if parts is None or not SPELLINGS[mark].fullmatch(parts[1]):
        if looks_numeric(cell):
            message = _("“%(cell)s” does not use the same decimal mark as the rest. Write all numbers alike.")
        else:
            message = _("“%(cell)s” is not a number.")
        raise ValueError(message % {"cell": shown(cell)})
    sign, digits, exponent = parts
    number = Decimal(f"{sign}{digits.translate(TO_PLAIN[mark])}E{exponent or 0}")
    if abs(number) >= LARGEST:
        raise ValueError(_("“%(cell)s” is too large.") % {"cell": shown(cell)})
    # Excel shows a long number as 1.23457E+11, and saves it so.
    if exponent and isinstance(cell, str) and 5 <= len(number.as_tuple().digits) <= min(6, int(exponent)):
        raise ValueError(
            _("“%(cell)s” has lost digits. Format the column as a number and save the file again.")
            % {"cell": shown(cell)}
        )
    require_all_digits(cell)
    return number


def require_all_digits(cell: Cell) -> None:
    """Refuse a workbook's number that is longer than the 15 digits that a spreadsheet keeps."""
    if isinstance(cell, float) and abs(cell) >= 10**SPREADSHEET_DIGITS:
        message = _("“%(cell)s” has over 15 digits, and the spreadsheet rounded it. Enter it as text.")
        raise ValueError(message % {"cell": shown(cell)})
