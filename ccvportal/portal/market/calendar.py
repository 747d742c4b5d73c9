"""The year's holidays, and the days that staff close or open (article 1004)."""

from typing import Any

from django import forms
from django.db import models
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.portal.market import commands
from ccvportal.rulebook.business_days import YEARS
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.models import CalendarChange
from ccvportal.web.actions import Action
from ccvportal.web.columns import Day, LongText, Status, Text
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import FieldFilter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.routes import Nav, Section
from ccvportal.web.screens import show
from ccvportal.web.viewer import DESK, READERS


class DayKind(models.TextChoices):
    HOLIDAY = "holiday", _("Bank holiday")
    CLOSED = "closed", _("Closed by the CCV")
    OPENED = "opened", _("Opened by the CCV")


class CalendarDays(Listing):
    name = "calendar"
    path = "calendar/"
    title = _("Calendar")
    lede = _("Business days are Monday to Friday, with these exceptions.")
    roles = READERS
    owner = SHARED
    nav = Nav(Section.MARKET, 40)
    tabs = ["calendar", "trading-hours"]
    buttons = ["change-calendar"]
    empty = _("That year has no exceptions.")
    order = ["date"]
    filters = {
        "year": FieldFilter(forms.IntegerField(label=_("Year"), min_value=YEARS[0], max_value=YEARS[-1]))
    }
    api_fields = [
        Day("date", _("Date")),
        Status(
            "kind", _("Exception"), choices=DayKind, tones={DayKind.CLOSED: "warn", DayKind.OPENED: "info"}
        ),
        LongText("source", _("Source")),
    ]
    columns = export_columns = show(
        "date",
        Text("weekday", _("Day of the week"), lambda row: date_format(row["date"], "l").capitalize()),
        "kind",
        "source",
    )

    def defaults(self) -> dict[str, Any]:
        return {"year": clock.today().year}

    def rows(self) -> list[dict[str, Any]]:
        year = self.params.get("year") or clock.today().year
        days = dict.fromkeys(business_calendar().holidays(year), (DayKind.HOLIDAY, "CNBV"))
        for change in CalendarChange.objects.filter(day__year=year).order_by("id"):
            days[change.day] = (DayKind.CLOSED if change.is_holiday else DayKind.OPENED, change.source)
        return [{"date": day, "kind": kind, "source": source} for day, (kind, source) in days.items()]


class ChangeForm(forms.Form):
    date = forms.DateField(label=_("Date"))
    change = forms.ChoiceField(
        label=pgettext_lazy("calendar", "Change"),
        choices=[("close", _("It will not be a business day")), ("open", _("It will be a business day"))],
    )
    source = ReasonField(label=_("Source"), help_text=_("The decree or decision. Agents are told."))


class ChangeCalendar(Action):
    name = "change-calendar"
    path = "calendar/changes/new/"
    title = _("Close or open a day")
    lede = _("Due dates that have not come yet move with it.")
    roles = DESK
    parent = "calendar"
    button_style = "primary"
    form_class = ChangeForm
    second_person = True

    def command(self, data: dict[str, Any]) -> commands.ChangeCalendar:
        return commands.ChangeCalendar(data["date"], data["change"] == "close", data["source"])
