"""When the exchanges trade on a day, and so when its opening and closing prices are known."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, facts
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.compiled import compiled
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import SpecialHours
from ccvportal.market.rules import summer_shift
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import Parameters, parameters_on


class Hours(NamedTuple):
    opens: datetime
    closes: datetime


@dataclass(frozen=True)
class HoursChanged(Fact):
    day: date


@compiled
def _special_days() -> QuerySet[SpecialHours, tuple[date, time, time]]:
    return SpecialHours.objects.order_by("pk").values_list("date", "opens", "closes")


class Sessions:
    """The hours of any day, read once."""

    def __init__(self, parameters: Parameters | None = None) -> None:
        self.parameters = parameters or parameters_on(date.min)
        self.special = {
            day: Hours(instant(day, opens), instant(day, closes)) for day, opens, closes in _special_days()
        }

    def usual(self, day: date) -> Hours:
        parameters = self.parameters.on(day)
        opens, closes = parameters.instant("market_open_time"), parameters.instant("market_close_time")
        if parameters.text("trading_hours") == "fixed":
            return Hours(opens, closes)
        return Hours(opens - summer_shift(day), closes - summer_shift(day))

    def on(self, day: date) -> Hours:
        return self.special.get(day) or self.usual(day)


def trading_hours(day: date, parameters: Parameters | None = None) -> Hours:
    """That day's session. A caller that has the parameters, of any day, spares a query by giving them."""
    return Sessions(parameters).on(day)


@locked
def set_hours(stamp: Stamp, day: date, opens: time, closes: time, source: str) -> None:
    """Give one day hours of its own, in place of the usual ones or of any that it was given before."""
    if day < stamp.day:
        raise Refusal("past_date", _("The hours of a day that has passed cannot be changed."))
    if not business_calendar().is_business_day(day):
        raise Refusal("not_a_business_day", _("%(day)s is not a business day") % {"day": day})
    if opens >= closes:
        raise Refusal("bad_hours", _("The market must open before it closes."))
    SpecialHours.objects.create(
        date=day, opens=opens, closes=closes, source=source, author=stamp.actor, set_at=stamp.at
    )
    times = {"opens": f"{opens:%H:%M}", "closes": f"{closes:%H:%M}"}
    audit.record(stamp, "trading_hours.set", day, value="-".join(times.values()), source=source)
    message = gettext_noop(
        "On %(day)s the exchanges trade from %(opens)s to %(closes)s: %(source)s. The CCV's own times stay."
    )
    notify(stamp, Topic.RULES, "trading_hours.set", THE_MARKET, message, day=day, source=source, **times)
    facts.record(HoursChanged(stamp, day))
