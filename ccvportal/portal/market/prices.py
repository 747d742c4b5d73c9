"""Each day's prices, and entering one by hand."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.imports.entries import enter
from ccvportal.market.models import Bar
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Day, Price
from ccvportal.web.fields import PriceField, SecurityField
from ccvportal.web.filters import period_filters, security_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.routes import Link, Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, READERS

LABELS = {
    "open": pgettext_lazy("price", "Open"),
    "high": pgettext_lazy("price", "High"),
    "low": pgettext_lazy("price", "Low"),
    "close": pgettext_lazy("price", "Close"),
}


class Prices(Listing[Bar]):
    name = "prices"
    path = "prices/"
    title = _("Prices")
    roles = READERS
    owner = SHARED
    nav = Nav(Section.MARKET, 20)
    empty = _("No prices have been loaded yet.")
    large = True
    order = ["-date"]
    filters = {"security": security_filter(), **period_filters("date")}
    api_fields = [
        Day("date", _("Date"), sort="date"),
        Code("security", _("Security"), "security__key"),
        *(Price(name, label) for name, label in LABELS.items()),
    ]
    columns = show_all(links={"security": lambda bar: url("security", key=bar.security.key)})

    def get_buttons(self) -> list[str | Link]:
        return ["enter-price", Link("upload-file", {"kind": "prices"})]

    def rows(self) -> Iterable[Bar]:
        # A demo or a replay may hold days that its clock has not reached.
        return Bar.objects.filter(date__lte=clock.today())


class EntryForm(forms.Form):
    date = forms.DateField(label=_("Date"))
    accept_jump = forms.BooleanField(label=_("It is right, even if far from the one before"), required=False)


class PriceForm(EntryForm):
    security = SecurityField()
    close = PriceField(label=LABELS["close"])
    open = PriceField(
        label=LABELS["open"], required=False, help_text=_("The close stands in for what is left empty.")
    )
    high = PriceField(label=LABELS["high"], required=False)
    low = PriceField(label=LABELS["low"], required=False)
    field_order = ["security", "date", "close", "open", "high", "low"]

    def clean(self) -> None:
        data = self.cleaned_data
        if not self.errors:
            data.update({name: data[name] or data["close"] for name in LABELS})
            if not data["low"] <= data["close"] <= data["high"]:
                self.add_error("close", _("The close must lie between the low and the high."))


class EnterPrice(Action):
    name = "enter-price"
    path = "prices/new/"
    title = _("Enter a price")
    lede = _("A day that is already there is corrected.")
    roles = DESK
    parent = "prices"
    form_class = PriceForm

    def initial(self) -> dict[str, Any]:
        return {"date": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        key = data["security"].key
        record = {"security": key, **{name: data[name] for name in ("date", *LABELS)}}
        enter(stamp, "prices", record, accept_jump=data["accept_jump"])
        return Done(_("The price was stored."), url("security", key=key))
