"""What a parameter is: its kind of value, its defaults by date, its source and its notice period."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from fractions import Fraction
from typing import Any

from django.utils.functional import Promise
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.money import MAX_TRADE_AMOUNT, to_centavos
from ccvportal.rulebook.business_days import Calendar, add_months

DECIMAL = re.compile(r"\d{1,18}(\.\d{1,12})?", re.ASCII)
GROUPED = re.compile(r"\$? ?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?)", re.ASCII)
HOUR = re.compile(r"(\d{1,2}):(\d\d)(?::00)?", re.ASCII)
EVERY = re.compile(r"(.+)-(.+)/(\d{1,3})", re.ASCII)
OPTIONS = {
    "staff": pgettext_lazy("option", "Also staff"),
    "board": pgettext_lazy("option", "Only the board"),
    "billed": pgettext_lazy("option", "Billed as it leaves"),
    "paid": pgettext_lazy("option", "Paid before it leaves"),
    "any_number": pgettext_lazy("option", "Any number"),
    "bounded": pgettext_lazy("option", "As many as are stored in two seconds"),
    "optional": pgettext_lazy("option", "Optional"),
    "required": pgettext_lazy("option", "Required"),
    "assumed": pgettext_lazy("option", "Taken as done when booked"),
    "confirmed": pgettext_lazy("option", "Confirmed by the depository"),
    "flagged": pgettext_lazy("option", "Only flagged"),
    "filtered": pgettext_lazy("option", "Filtered expected shortfall"),
    "responsive": pgettext_lazy("option", "Expected shortfall with a responsive floor"),
    "minimum_wage": pgettext_lazy("option", "General daily minimum wage"),
    "uma": _("Daily value of the UMA"),
    "fixed": _("The same all year"),
    "new_york": _("An hour earlier while the United States is on summer time"),
    "by_day": pgettext_lazy("option", "Unique in the day"),
    "by_security": pgettext_lazy("option", "Unique in the day and the security"),
    "mean_margin": pgettext_lazy("option", "By last month's margin"),
    "cover_two": pgettext_lazy("option", "To cover the two largest defaults"),
    "none": _("No cap"),
    "penalty": _("The late seller's penalty rate"),
    "contributions": _("The defaulter's contributions"),
    "clearing_fund": _("The defaulter's share of the clearing fund"),
    "mutual": _("Mutualised shares of the clearing fund"),
    "general_call": _("General call"),
    "capital": _("The CCV's capital"),
}


def options_in_words(text: str) -> str:
    """A value that is one option, or several in order. Any other stays as it is."""
    parts = [part.strip() for part in text.split(",")]
    return " → ".join(str(OPTIONS[part]) for part in parts) if OPTIONS.keys() >= set(parts) else text


@dataclass(frozen=True)
class Kind:
    """A kind of value.

    ``parse`` turns text into the value, or raises ValueError; ``expects`` tells a person what to type.
    """

    parse: Callable[[str], Any]
    expects: str | Promise
    # The only values that it takes, if it is a choice. Each has its words in OPTIONS.
    options: tuple[str, ...] = ()
    # Whether it may be typed as people write it: $2,000,000.00.
    grouped: bool = False
    # The least and the most, if it is a number.
    bounds: tuple[Fraction, Fraction] | None = None

    def plain(self, text: str) -> str:
        """The text as it is stored. A comma may only group thousands, so 1,50 stays and is refused."""
        return _ungrouped(text) if self.grouped else text


def _ungrouped(text: str) -> str:
    match = GROUPED.fullmatch(text)
    return match[1].replace(",", "") if match else text


def _number(text: str, lowest: Fraction | int, highest: Fraction | int) -> Fraction:
    if not DECIMAL.fullmatch(text) or not lowest <= Fraction(text) <= highest:
        raise ValueError(text)
    return Fraction(text)


def integer(lowest: int = 0, highest: int = 10_000) -> Kind:
    def parse(text: str) -> int:
        value = _number(_ungrouped(text), lowest, highest)
        if value.denominator != 1:
            raise ValueError(text)
        return int(value)

    expects = format_lazy(_("a whole number from {} to {}"), lowest, highest)
    return Kind(parse, expects, grouped=True, bounds=(Fraction(lowest), Fraction(highest)))


def ratio(lowest: str = "0", highest: str = "1") -> Kind:
    """The kind of a parameter that is an exact Fraction between two bounds."""
    expects = format_lazy(_("a number from {} to {}"), lowest, highest)
    bounds = Fraction(lowest), Fraction(highest)
    return Kind(lambda text: _number(text, *bounds), expects, bounds=bounds)


def choice(*options: str) -> Kind:
    return Kind(lambda text: options[options.index(text)], " | ".join(options), options)


def _centavos(text: str) -> int:
    text = _ungrouped(text)
    _number(text, 0, MAX_TRADE_AMOUNT // 100)
    return to_centavos(text)


def _hour(text: str) -> time:
    if not (match := HOUR.fullmatch(text.strip())):
        raise ValueError(text)
    return time(int(match[1]), int(match[2]))


def _hours(text: str) -> tuple[time, ...]:
    if not (match := EVERY.fullmatch(text)):
        return tuple(sorted({_hour(part) for part in text.split(",")}))
    first, last = (hour.hour * 60 + hour.minute for hour in (_hour(match[1]), _hour(match[2])))
    if first > last:
        raise ValueError(text)
    return tuple(time(*divmod(minute, 60)) for minute in range(first, last + 1, int(match[3])))


MONEY = Kind(_centavos, _("an amount in pesos, such as 1,000,000.00"), grouped=True)
MONEY_OR_NONE = Kind(
    lambda text: None if text == "none" else _centavos(text),
    _("an amount in pesos, such as 1,000,000.00, or none"),
    grouped=True,
)
TIME = Kind(_hour, _("a time, such as 09:30"))
TIMES = Kind(_hours, _("times, such as 09:30,12:00 or, every 15 minutes, 08:30-15:30/15"))


@dataclass(frozen=True)
class NoticePeriod:
    business_days: int = 0
    months: int = 0

    def earliest(self, today: date, calendar: Calendar) -> date:
        """The first day on which a change published today may hold. A day under way keeps its rules."""
        end = calendar.add(add_months(today, self.months), self.business_days)
        return max(end, today + timedelta(days=1))


@dataclass(frozen=True)
class Definition:
    """One parameter. ``default`` also serves for every date before the first of ``amendments``.

    One with a ``recommended`` value is a safeguard: its default leaves it off, so that an upgrade or an old
    replay changes no figure, and a new installation starts with the recommended value.
    """

    name: str
    label: str | Promise
    kind: Kind
    default: str
    source: str
    amendments: Mapping[date, str] = field(default_factory=dict)
    assumed: bool = False
    notice: NoticePeriod = field(default_factory=NoticePeriod)
    recommended: str | None = None
    # A value that is published anew each year, on the day and month of its amendments.
    yearly: bool = False

    def default_on(self, day: date) -> str:
        in_force = [since for since in self.amendments if since <= day]
        return self.amendments[max(in_force)] if in_force else self.default
