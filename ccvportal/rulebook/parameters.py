"""The parameters in force on a day, and setting a new value. None is ever edited in place."""

from dataclasses import dataclass
from datetime import date, datetime, time
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.money import money_text
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.definition import MONEY, Definition
from ccvportal.rulebook.definitions import (
    billing,
    clearing_fund,
    custody,
    discipline,
    fails,
    margin,
    prices,
    settlement,
    timetable,
)
from ccvportal.rulebook.models import ParameterValue
from ccvportal.rulebook.timing import timing_of

# The author of the safeguards that a new installation starts with. No user's name can have a space.
INSTALLER = "ccv init"


@cache
def definitions() -> dict[str, Definition]:
    """Every parameter by its name."""
    subjects = (billing, clearing_fund, custody, discipline, fails, margin, prices, settlement, timetable)
    return {item.name: item for subject in subjects for item in subject.DEFINITIONS}


@lru_cache(maxsize=1024)
def _parsed(name: str, text: str) -> Any:
    return definitions()[name].kind.parse(text)


@dataclass(frozen=True)
class Parameters:
    """Every parameter on one day. ``rows`` holds all that staff ever set, in order of effect."""

    day: date
    rows: tuple[ParameterValue, ...] = ()

    def on(self, day: date) -> "Parameters":
        """The same rulebook on another day, at no cost."""
        return Parameters(day, self.rows)

    def changed(self, name: str, value: str) -> "Parameters":
        """The parameters as they would be with this value in force."""
        return Parameters(
            self.day, (*self.rows, ParameterValue(name=name, value=value, effective_from=date.min))
        )

    def _row(self, name: str) -> ParameterValue | None:
        in_force = (row for row in reversed(self.rows) if row.name == name and row.effective_from <= self.day)
        return next(in_force, None)

    def set_by_staff(self, name: str) -> ParameterValue | None:
        row = self._row(name)
        return row if row and row.author != INSTALLER else None

    def is_assumed(self, name: str) -> bool:
        return definitions()[name].assumed and self.set_by_staff(name) is None

    def out_of_date_since(self, name: str) -> date | None:
        """The day on which a yearly value was last renewed, if the one in force is older."""
        definition = definitions()[name]
        if not definition.yearly:
            return None
        known, row = max(definition.amendments), self._row(name)
        renewed = known.replace(year=self.day.year)
        if renewed > self.day:
            renewed = known.replace(year=self.day.year - 1)
        return renewed if (row.effective_from if row else known) < renewed else None

    def text(self, name: str) -> str:
        row = self._row(name)
        return row.value if row else definitions()[name].default_on(self.day)

    def value(self, name: str) -> Any:
        return _parsed(name, self.text(name))

    def integer(self, name: str) -> int:
        """A count, or an amount in centavos."""
        return self.value(name)

    def ratio(self, name: str) -> Fraction:
        return self.value(name)

    def times(self, name: str) -> tuple[time, ...]:
        value = self.value(name)
        return value if isinstance(value, tuple) else (value,)

    def instant(self, name: str) -> datetime:
        """This day at the hour that the parameter gives."""
        return instant(self.day, self.value(name))


@compiled
def _values() -> QuerySet[ParameterValue]:
    return ParameterValue.objects.order_by("effective_from", "id")


def parameters_on(day: date) -> Parameters:
    return Parameters(day, tuple(_values()))


def _text_on(name: str, day: date) -> str:
    """One parameter alone, so that a long file does not read all its earlier rows again for each."""
    in_force = ParameterValue.objects.filter(name=name, effective_from__lte=day)
    return Parameters(day, tuple(in_force.order_by("-effective_from", "-id")[:1])).text(name)


def check_value(name: str, value: str) -> Definition:
    if (definition := definitions().get(name)) is None:
        raise Refusal("unknown_parameter", _("There is no parameter called %(name)s.") % {"name": name})
    try:
        definition.kind.parse(value)
    except ValueError:
        values = {"name": definition.label, "value": value, "expects": definition.kind.expects}
        raise Refusal("bad_value", _("%(name)s cannot be “%(value)s”; give %(expects)s.") % values) from None
    return definition


def takes_effect_on(name: str, effective_from: date, today: date) -> date:
    """The day on which a value dated from ``effective_from`` first counts.

    In first set-up and in a replay nothing has been determined or billed, so an earlier date counts at once.
    """
    if effective_from <= today and not Installation.current().enforces_notice:
        return effective_from
    return timing_of(name).first_day(effective_from, business_calendar())


def require_notice(effective_from: date, earliest: date) -> None:
    if effective_from < earliest and Installation.current().enforces_notice:
        message = _("This change needs more notice. The first day on which it can hold is %(day)s.")
        raise Refusal("notice_period", message % {"day": earliest})


def needs_the_board(name: str, day: date) -> bool:
    """Whether this is a tariff that staff cannot change (802). First set-up and a replay are exempt."""
    is_tariff = definitions()[name] in billing.TARIFFS and Installation.current().enforces_notice
    return is_tariff and _text_on("tariff_approval", day) == "board"


@locked
def set_parameter(
    stamp: Stamp, name: str, value: str, effective_from: date, source: str, *, by_board: bool = False
) -> ParameterValue:
    definition = check_value(name, value)
    value = definition.kind.plain(value)
    changes = value != _text_on(name, effective_from)
    if changes and not by_board and needs_the_board(name, stamp.day):
        message = _("The board approves a tariff, and the director general announces it (article 802).")
        raise Refusal("needs_the_board", message)
    if changes or effective_from < stamp.day:
        require_notice(effective_from, definition.notice.earliest(stamp.day, business_calendar()))
    row = ParameterValue.objects.create(
        name=name,
        value=value,
        effective_from=effective_from,
        source=source,
        author=stamp.actor,
        set_at=stamp.at,
    )
    audit.record(stamp, "parameter.set", name, value=value, effective_from=effective_from, source=source)
    if Installation.current().enforces_notice:
        message = gettext_noop("%(label)s will be %(value)s from %(day)s. %(how)s")
        day = takes_effect_on(name, effective_from, stamp.day)
        shown = money_text(definition.kind.parse(value)) if definition.kind is MONEY else value
        values = {"label": definition.label, "value": shown, "day": day, "how": timing_of(name).words}
        notify(stamp, Topic.RULES, "parameter.set", THE_MARKET, message, **values)
    return row
