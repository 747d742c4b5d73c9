"""A parameter's stored value as people read it: in its unit, and with no rounding."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from django.utils import translation
from django.utils.translation import gettext as _

from ccvportal.common.money import money_text
from ccvportal.common.words import by_count
from ccvportal.rulebook.definition import EVERY, OPTIONS, options_in_words
from ccvportal.rulebook.definitions.billing import Band
from ccvportal.rulebook.layout import UNITS
from ccvportal.rulebook.parameters import definitions
from ccvportal.rulebook.units import COUNTED, Unit


def number_text(value: Fraction | int) -> str:
    return f"{(Decimal(value.numerator) / value.denominator).normalize():,f}"


def percent_text(fraction: Fraction) -> str:
    return f"{number_text(fraction * 100)}%"


def _bands(bands: Iterable[Band]) -> str:
    text = _("From %(floor)s: %(rate)s%% + %(fixed)s")
    return "; ".join(
        text
        % {
            "floor": money_text(band.floor),
            "rate": number_text(band.rate * 100),
            "fixed": money_text(band.fixed),
        }
        for band in bands
    )


def _premium_cap(cap: Fraction | str) -> str:
    if isinstance(cap, str):
        return options_in_words(cap)
    return _("%(rate)s%% a year") % {"rate": number_text(cap)}


# The parameters whose value has a shape of its own.
IN_WORDS: dict[str, Callable[[Any], str]] = {"fee_clearing_bands": _bands, "loan_premium_cap": _premium_cap}


def _times(text: str) -> str:
    if every := EVERY.fullmatch(text):
        values = {"first": every[1], "last": every[2], "minutes": every[3]}
        message = by_count(
            int(every[3]),
            _("Every minute from %(first)s to %(last)s"),
            _("Every %(minutes)s minutes from %(first)s to %(last)s"),
        )
        return message % values
    return _listed(text)


def _listed(text: str) -> str:
    return ", ".join(part.strip() for part in text.split(","))


def readable(name: str, text: str) -> str:
    """A text that is no value of that parameter, as in a request that was refused, stays as it is."""
    try:
        unit, value = UNITS[name], definitions()[name].kind.parse(text)
    except (KeyError, ValueError):
        return text
    if name in IN_WORDS:
        return IN_WORDS[name](value)
    if text in OPTIONS or unit is Unit.ORDER:
        return options_in_words(text)
    if unit in COUNTED:
        return COUNTED[unit] % {"count": 1 if value == 1 else 2, "number": number_text(value)}
    match unit:
        case Unit.PERCENT:
            return percent_text(value)
        case Unit.PESOS:
            return money_text(value)
        case Unit.DOLLARS:
            return f"US{money_text(value)}"
        case Unit.TIME_OF_DAY:
            return _times(text)
        case Unit.FACTOR:
            return number_text(value)
    return _listed(text)


@cache
def names_by_label() -> dict[str, str]:
    """A notice and a request keep a parameter's label in English, and not its name."""
    with translation.override(None):
        return {str(each.label): name for name, each in definitions().items()}
