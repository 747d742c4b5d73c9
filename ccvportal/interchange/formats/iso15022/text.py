"""What goes inside a FIN field: its character set, decimal commas, dates and securities."""

import re
import unicodedata
from datetime import date, datetime

from ccvportal.common.words import gettext as _
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown
from ccvportal.interchange.formats import values

LINE = 35
NUMBER_LENGTH = 15
# SWIFT's character set X.
PERMITTED = re.compile(r"[A-Za-z0-9/?:().,'+ -]*")
_PLAIN = re.compile(r"[A-Za-z0-9/().,'+ -]")
_ESCAPE = re.compile(r"\?\?([0-9A-F]{2})|\?U([0-9A-F]{5})")
_EBCDIC = "cp500"
_MOMENT = re.compile(r"(\d{8})(\d{6})?(?:,\d{1,3})?(?:/(N?)(\d\d)(\d\d)?)?", re.ASCII)


def _escape(character: str) -> str:
    return (
        f"??{character.encode(_EBCDIC).hex().upper()}" if ord(character) < 256 else f"?U{ord(character):05X}"
    )


def escaped(name: str) -> str:
    """An identifier in set X, without loss: ``_`` is ``??6D``, two marks and its code in EBCDIC."""
    return "".join(one if _PLAIN.match(one) else _escape(one) for one in name)


def _unescape(match: re.Match[str]) -> str:
    character = bytes.fromhex(match[1]).decode(_EBCDIC) if match[1] else chr(int(match[2], 16))
    return character if character.isprintable() else match[0]


def unescaped(text: str) -> str:
    return _ESCAPE.sub(_unescape, text).strip()


def account(number: str, most: int = LINE) -> str:
    """An account is never cut to fit, since what was left might be somebody else's."""
    if not 0 < len(written := escaped(number)) <= most:
        raise ValueError(f"the account {number!r} does not fit in {most} characters")
    return written


def narrative(words: str, lines: int, width: int = LINE) -> str:
    """Free text, without accents, cut to fit. No line of it can be taken for a tag or for the end."""
    letters = (one for one in unicodedata.normalize("NFKD", words) if not unicodedata.combining(one))
    rest, written = "".join(one if PERMITTED.fullmatch(one) else " " for one in letters), list[str]()
    rest = " ".join(rest.split())
    while (rest := rest.lstrip(":-/ ")) and len(written) < lines:
        cut = width if len(rest) <= width or " " not in rest[: width + 1] else rest.rindex(" ", 0, width + 1)
        written.append(rest[:cut])
        rest = rest[cut:]
    return "\n".join(written) or "."


def _fitted(number: str) -> str:
    if len(number) > NUMBER_LENGTH or number.startswith("-"):
        raise ValueError(f"{number} does not fit in {NUMBER_LENGTH} characters without a sign")
    return number


def pesos(centavos: int) -> str:
    """``1234,50``"""
    whole, part = divmod(centavos, 100)
    return _fitted(f"{whole},{part:02}" if part or whole < 10**12 else f"{whole},")


def units(shares: int) -> str:
    """``UNIT/500,``"""
    return f"UNIT/{_fitted(f'{shares},')}"


def _with_a_point(number: str) -> str:
    """A point is refused, since it may as well separate thousands."""
    if not re.fullmatch(r"[0-9]+(,[0-9]*)?", number):
        raise Unreadable(_("“%(cell)s” is not an amount or a quantity.") % {"cell": shown(number)})
    return number.replace(",", ".")


def read_centavos(number: str) -> int:
    return values.centavos(_with_a_point(number))


def read_units(quantity: str) -> int:
    """``UNIT/500,``, or ``UNIT/N500,`` for a negative balance."""
    kind, _slash, number = quantity.partition("/")
    if kind != "UNIT":
        raise Unreadable(_("“%(cell)s” is not a quantity in units.") % {"cell": shown(quantity)})
    return values.shares(_with_a_point(number.removeprefix("N"))) * (-1 if number.startswith("N") else 1)


def read_day(text: str) -> date:
    """YYMMDD or YYYYMMDD, with any time after the latter."""
    return read_moment(f"20{text}" if len(text) == 6 else text)[0]


def read_moment(text: str) -> tuple[date, datetime | None]:
    """A field 98A, 98C or 98E. A time with no offset is Mexico City's."""
    if not (match := _MOMENT.fullmatch(text)):
        raise values.bad_date(text)
    day, time, west, hours, minutes = match.groups()
    offset = f"{'-' if west else '+'}{hours}:{minutes or '00'}" if hours else ""
    return values.moment(f"{day[:4]}-{day[4:6]}-{day[6:]}" + (f"T{time}{offset}" if time else ""))


def security(key: str, isin: str = "") -> str:
    """Field 35B: any ISIN, and then the key as a national identifier, which may run over four lines."""
    lines = ["/MX/"]
    for one in key:
        # No line may start with a hyphen.
        piece = _escape(one) if one == "-" and len(lines[-1]) == LINE else escaped(one)
        if len(lines[-1] + piece) > LINE:
            lines.append("")
        lines[-1] += piece
    if len(lines) > 4 and not isin:
        raise ValueError(f"the key {key!r} does not fit in field 35B")
    return "\n".join([*([f"ISIN {isin}"] if isin else []), *(lines if len(lines) <= 4 else [])])


def read_security(value: str) -> values.Asset:
    """Field 35B. Without an ISIN, the key may be the whole description or its first line."""
    lines = value.split("\n")
    isin = lines.pop(0)[5:].strip() if value.startswith("ISIN ") else ""
    names = [unescaped(re.sub(r"^/[A-Z]{2,4}/", "", text)) for text in ("".join(lines), *lines[:1])]
    return values.Asset(isin, tuple(dict.fromkeys(filter(None, names))))
