"""The exchanges' hours on the coming business days, and giving one day hours of its own."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.roles import Role
from ccvportal.market.hours import Sessions
from ccvportal.market.models import SpecialHours
from ccvportal.portal.market import commands
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web.actions import Action
from ccvportal.web.columns import Day, Instant, LongText, Text
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import FieldFilter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.screens import show
from ccvportal.web.viewer import DESK, READERS

DAYS_SHOWN = 20
OPENS, CLOSES = pgettext_lazy("market", "Opens"), pgettext_lazy("market", "Closes")


class TradingHours(Listing):
    name = "trading-hours"
    path = "calendar/hours/"
    title = _("Trading hours")
    lede = _("When opening and closing prices are known. The CCV's own times do not move with them.")
    roles = READERS | {Role.EXCHANGE}
    owner = SHARED
    parent = "calendar"
    tabs = ["calendar", "trading-hours"]
    buttons = ["set-hours"]
    empty = _("The calendar ends before that day.")
    order = ["date"]
    filters = {"since": FieldFilter(forms.DateField(label=_("From")))}
    api_fields = [
        Day("date", _("Date")),
        Instant("opens", OPENS),
        Instant("closes", CLOSES),
        LongText("source", _("Why they are special")),
    ]
    columns = show(
        "date",
        Text("opens_at", OPENS, lambda row: f"{row['opens']:%H:%M}"),
        Text("closes_at", CLOSES, lambda row: f"{row['closes']:%H:%M}"),
        "source",
    )

    def rows(self) -> list[dict[str, Any]]:
        calendar, sessions, first = business_calendar(), Sessions(), self.params.get("since") or clock.today()
        sources = dict(
            SpecialHours.objects.filter(date__gte=first).order_by("pk").values_list("date", "source")
        )
        # Special days are listed however far ahead they are.
        days = {*calendar.days(first, calendar.add(first, DAYS_SHOWN)), *sources}
        return [{"date": day, **sessions.on(day)._asdict(), "source": sources.get(day, "")} for day in days]


class HoursForm(forms.Form):
    date = forms.DateField(label=_("Date"))
    opens = forms.TimeField(label=OPENS)
    closes = forms.TimeField(label=CLOSES)
    source = ReasonField(label=_("Source"), help_text=_("The exchanges' notice. Agents are told."))


class SetHours(Action):
    name = "set-hours"
    path = "calendar/hours/new/"
    title = _("Enter a day's special hours")
    lede = _("In Mexico City's time. To go back to the usual hours, enter those.")
    roles = DESK
    parent = "trading-hours"
    button_style = "primary"
    form_class = HoursForm
    second_person = True
    example = {"opens": "08:30", "closes": "12:00"}

    def command(self, data: dict[str, Any]) -> commands.SetHours:
        return commands.SetHours(
            data["date"], data["opens"].isoformat(), data["closes"].isoformat(), data["source"]
        )
