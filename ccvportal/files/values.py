"""The types that a column can have: how a cell of each is read, and how it is written back."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from ccvportal.files import dates
from ccvportal.files.headings import word_of
from ccvportal.files.numbers import PLAIN_DECIMAL, looks_numeric, parse_number, require_all_digits
from ccvportal.files.sheet import POINT, Cell
from ccvportal.files.words import fold, is_empty, shown, text_of

CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff]")
LETTERED_ID = re.compile(r"(?=.*[A-Za-z])[0-9A-Za-z][0-9A-Za-z_.:#/+-]*|[0-9]+[-_][0-9]+")
ROUNDED_SHARES = re.compile(r"(\d{1,3}(?:[.,]\d\d?)?) ?([KMB])", re.ASCII)
SHARES = re.compile(r"([0-9]{1,15}|[0-9]{1,3}(?:[,.'\s][0-9]{3}){1,4})(?:[.,]00?)?")
FAILED_FORMULA = re.compile(r"#[¡¿]?[A-ZÁ/0]+[!?]|#{3,}")
SHORTENED_NUMBER = re.compile(r"\d(?:[.,]\d+)?E\+\d+")
# Which of the file's conventions a type depends on.
DATE_ORDER, DECIMAL_MARK = "date_order", "decimal"


@dataclass(frozen=True)
class Type:
    """A column's type.

    ``parse`` takes the cell and the convention it ``needs``, and raises ValueError with the cause.
    """

    parse: Callable[[Cell, str], Any]
    write: Callable[[Any], str] = str
    needs: str = ""
    # What 1,234 must mean here: a thousand where three decimals cannot occur, or a fraction where
    # a thousand cannot.
    never_three_decimals: bool = False
    never_thousands: bool = False
    # The words that it is written as, if it is one of a few.
    choices: tuple[str, ...] = ()


def _text(cell: Cell, _convention: str = "") -> str:
    require_all_digits(cell)
    text = text_of(cell)
    if CONTROL.search(text):
        raise ValueError(_("“%(cell)s” holds a control character. Type it again.") % {"cell": shown(cell)})
    return " ".join(text.split())


def _label(cell: Cell, _convention: str) -> str:
    """Text that is stored as somebody's name, so what a spreadsheet leaves in its place must not pass."""
    text = _text(cell)
    if text and (is_empty(text) or FAILED_FORMULA.fullmatch(text)):
        message = _("“%(cell)s” stands for a missing value or a failed formula.")
        raise ValueError(message % {"cell": shown(cell)})
    if SHORTENED_NUMBER.fullmatch(text):
        message = _("“%(cell)s” is a long number that the spreadsheet shortened. Save the column as text.")
        raise ValueError(message % {"cell": shown(cell)})
    return text


def _account_number(cell: Cell, _convention: str) -> str:
    if isinstance(cell, float):
        raise ValueError(
            _("It is saved as a figure, which drops an account's leading zeros. Save the column as text.")
        )
    return _text(cell)


def _whole(cell: Cell, mark: str) -> int:
    number = parse_number(cell, mark)
    if number != number.to_integral_value() or text_of(cell).endswith("%"):
        raise ValueError(_("“%(cell)s” is not a whole number.") % {"cell": shown(cell)})
    return int(number)


def _folio(cell: Cell, mark: str) -> int | str:
    """A whole number, or an id with letters. What a spreadsheet has made of a number is still a number."""
    text = text_of(cell)
    if (
        isinstance(cell, str)
        and LETTERED_ID.fullmatch(text)
        and not is_empty(cell)
        and not looks_numeric(cell)
    ):
        return text
    return _whole(cell, mark)


def _trade(cell: Cell, mark: str) -> int | str:
    """A folio, or a trade's whole key."""
    return _text(cell) if text_of(cell).upper().startswith(("BMV/", "BIVA/")) else _folio(cell, mark)


def _volume(cell: Cell, _convention: str) -> int:
    """Shares traded. They are whole, so any mark before three digits groups thousands, in every dialect.

    Investing.com rounds them to two decimals of thousands or millions, as in 30.17M.
    """
    if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) <= 15:
        return int(cell)
    if short := ROUNDED_SHARES.fullmatch(text_of(cell)):
        return int(Decimal(short[1].replace(",", ".")) * 1000 ** ("KMB".index(short[2]) + 1))
    match = SHARES.fullmatch(f"{cell:.1f}" if isinstance(cell, float) else text_of(cell))
    if not match:
        raise ValueError(_("“%(cell)s” is not a whole number.") % {"cell": shown(cell)})
    return int(re.sub(r"\D", "", match[1]))


def _centavos(cell: Cell, mark: str) -> int:
    centavos = parse_number(cell, mark) * 100
    if abs(centavos - round(centavos)) > Decimal("0.0001"):  # more than a spreadsheet's binary noise
        raise ValueError(_("“%(cell)s” has fractions of a centavo.") % {"cell": shown(cell)})
    return round(centavos)


def _millionths(cell: Cell, mark: str) -> int:
    if mark == POINT and isinstance(cell, str) and (digits := PLAIN_DECIMAL.fullmatch(cell)):
        # The seventh decimal alone says whether it rounds up.
        return (int(digits[1] + digits[2][:7].ljust(7, "0")) + 5) // 10
    price = parse_number(cell, mark)
    if abs(price) > 10**12:
        raise ValueError(_("“%(cell)s” is too large.") % {"cell": shown(cell)})
    return int(price.scaleb(6).to_integral_value(ROUND_HALF_UP))


def _share(cell: Cell, mark: str) -> Decimal:
    return parse_number(cell, mark).scaleb(-2 if text_of(cell).endswith("%") else 0)


def _fraction(cell: Cell, mark: str) -> Decimal:
    fraction = _share(cell, mark)
    if not 0 <= fraction <= 1:
        raise ValueError(
            _("“%(cell)s” is not between 0 and 1. Write 15 per cent as 0.15.") % {"cell": shown(cell)}
        )
    return fraction


def _setting(cell: Cell, mark: str) -> str:
    """A parameter's value: a number with a decimal point, or any other text as it is."""
    if looks_numeric(cell):
        return plain(_share(cell, mark), 0)
    if dates.CLOCK.fullmatch(text_of(cell)):
        return dates.parse_time(cell).isoformat().removesuffix(":00")
    return _text(cell)


def _moment(cell: Cell, order: str) -> datetime:
    moment, zone = dates.parse_moment(cell, order), timezone.get_default_timezone()
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def plain(number: Decimal, places: int) -> str:
    """A number as text, with at least so many decimals and no other trailing zeros."""
    whole, _point, decimals = f"{number:f}".partition(".")
    decimals = decimals.rstrip("0").ljust(places, "0")
    return f"{whole}.{decimals}" if decimals else whole


def choice(spellings: Mapping[str, str], otherwise: str = "") -> Type:
    """One of the keys, each of which may also be spelled as one of the words in its value.

    Any other word is refused, or with ``otherwise`` read as that.
    """
    meanings = {fold(word): value for value, words in spellings.items() for word in [value, *words.split()]}

    def parse(cell: Cell, _convention: str) -> str:
        if fold(cell) not in meanings and not otherwise:
            raise ValueError(
                _("“%(cell)s” is not one of: %(choices)s.")
                % {"cell": shown(cell), "choices": ", ".join(map(word_of, spellings))}
            )
        return meanings.get(fold(cell), otherwise)

    return Type(parse, choices=tuple(spellings))


_ANSWER = choice({"yes": "y si s true t verdadero 1", "no": "n false f falso 0"})

TEXT = Type(_text)
LABEL = Type(_label)
ACCOUNT_NUMBER = Type(_account_number)
CODE = Type(lambda cell, _convention: _text(cell).upper())
NAME = Type(lambda cell, _convention: re.sub("[ -]", "_", _text(cell).lower()))
YES_NO = Type(
    lambda cell, _convention: _ANSWER.parse(cell, "") == "yes",
    lambda yes: "yes" if yes else "no",
    choices=_ANSWER.choices,
)
DATE = Type(dates.parse_date, needs=DATE_ORDER)
TIME = Type(lambda cell, _convention: dates.parse_time(cell))
MOMENT = Type(_moment, lambda at: f"{at:%Y-%m-%d %H:%M:%S}".removesuffix(":00"), DATE_ORDER)
WHOLE = Type(_whole, needs=DECIMAL_MARK, never_three_decimals=True)
VOLUME = Type(_volume)
FOLIO = Type(_folio, needs=DECIMAL_MARK, never_three_decimals=True)
FOLIO_OR_KEY = Type(_trade, needs=DECIMAL_MARK, never_three_decimals=True)
MONEY = Type(_centavos, lambda n: plain(Decimal(n).scaleb(-2), 2), DECIMAL_MARK, never_three_decimals=True)
PRICE = Type(_millionths, lambda n: plain(Decimal(n).scaleb(-6), 2), DECIMAL_MARK)
AMOUNT = Type(parse_number, lambda number: plain(number, 2), DECIMAL_MARK)
RATE_VALUE = Type(parse_number, lambda number: plain(number, 4), DECIMAL_MARK, never_thousands=True)
FRACTION = Type(_fraction, lambda number: plain(number, 2), DECIMAL_MARK, never_thousands=True)
SETTING = Type(_setting, needs=DECIMAL_MARK)
