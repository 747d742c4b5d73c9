"""TIIE28 and FIX, how their fetching goes, and entering one by hand."""

from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import MILLION
from ccvportal.files.series import HIGHEST_RATE
from ccvportal.imports.entries import enter
from ccvportal.imports.models import RateFetch
from ccvportal.market.models import Rate
from ccvportal.market.rates import latest_rate
from ccvportal.portal.market import commands
from ccvportal.portal.market.prices import EntryForm
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice, Day, Price
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import choice_filter, period_filters
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.routes import Link, Nav, Section, Words
from ccvportal.web.viewer import DESK, READERS

STALE_AFTER = timedelta(days=6)


class RateValue(Price):
    number_format = "0.0000##"

    def text(self, value: Any) -> str:
        return self.datum(value).removesuffix("00")


VALUE = RateValue("value", _("Figure"))


class Rates(Listing[Rate]):
    name = "rates"
    path = "rates/"
    title = _("Rates")
    lede = _("Published by Banco de México. Penalties and fees wait for the rate of their own day.")
    roles = READERS
    owner = SHARED
    nav = Nav(Section.MARKET, 30)
    template = "market/rates.html"
    empty = _("No rates have been loaded yet.")
    order = ["-date"]
    filters = {"rate": choice_filter("name", _("Which rate"), Rate.Name), **period_filters("date")}
    api_fields = [Day("date", _("Date")), Choice("rate", _("Which rate"), "name", choices=Rate.Name), VALUE]

    def get_buttons(self) -> list[str | Link]:
        return ["enter-rate", "remove-rate", Link("upload-file", {"kind": "rates"})]

    def rows(self) -> Iterable[Rate]:
        return Rate.objects.all()

    def context(self) -> dict[str, Any]:
        today = clock.today()
        found = {label: latest_rate(name, today) for name, label in Rate.Name.choices}
        latest = [
            {
                "label": label,
                "text": VALUE.html(rate),
                "date": rate.date,
                "stale": today - rate.date > STALE_AFTER,
            }
            for label, rate in found.items()
            if rate
        ]
        staff = self.viewer.has(DESK)
        return {
            "latest": latest,
            "staff": staff,
            "has_token": bool(settings.SIE_TOKEN),
            "fetch": RateFetch.objects.first(),
        }


class RateForm(EntryForm):
    rate = forms.ChoiceField(label=_("Which rate"), choices=Rate.Name.choices)
    value = forms.DecimalField(
        label=_("Figure"), min_value=Decimal(1) / MILLION, max_value=HIGHEST_RATE, decimal_places=6
    )
    field_order = ["rate", "date", "value"]


class EnterRate(Action):
    name = "enter-rate"
    path = "rates/new/"
    title = _("Enter a rate")
    lede = _("A day that is already there is corrected.")
    roles = DESK
    parent = "rates"
    form_class = RateForm

    def initial(self) -> dict[str, Any]:
        return {"date": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        enter(
            stamp,
            "rates",
            {name: data[name] for name in ("date", "rate", "value")},
            accept_jump=data["accept_jump"],
        )
        return _("The rate was stored.")


class RateRemovalForm(forms.Form):
    rate = forms.ChoiceField(label=_("Which rate"), choices=Rate.Name.choices)
    date = forms.DateField(label=_("Date"))
    reason = ReasonField()


class RemoveRate(Action):
    name = "remove-rate"
    path = "rates/remove/"
    title = _("Remove a rate")
    lede = _("For a rate stored under the wrong day or name. What it already priced stays as it is.")
    roles = DESK
    parent = "rates"
    form_class = RateRemovalForm
    second_person = True

    def command(self, data: dict[str, Any]) -> commands.RemoveRate:
        return commands.RemoveRate(Rate.Name(data["rate"]), data["date"])
