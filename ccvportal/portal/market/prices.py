"""Each day's prices, and entering or removing one by hand."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.imports.entries import rewrites_a_price
from ccvportal.market.models import Bar
from ccvportal.portal.market import commands
from ccvportal.portal.market.commands import LABELS
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Day, Price, Shares
from ccvportal.web.fields import PriceField, ReasonField, SecurityField
from ccvportal.web.filters import period_filters, security_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.routes import Link, Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, READERS


class Prices(Listing[Bar]):
    name = "prices"
    path = "prices/"
    title = _("Prices")
    roles = READERS
    owner = SHARED
    nav = Nav(Section.MARKET, 20)
    empty = _("No prices have been loaded yet.")
    tabs = ["prices", "fed-figures"]
    large = True
    order = ["-date"]
    filters = {"security": security_filter(), **period_filters("date")}
    api_fields = [
        Day("date", _("Date"), sort="date"),
        Code("security", _("Security"), "security__key"),
        *(Price(name, label) for name, label in LABELS.items()),
        Shares("volume", _("Volume")),
    ]
    columns = show_all(links={"security": lambda bar: url("security", key=bar.security.key)})

    def get_buttons(self) -> list[str | Link]:
        return ["enter-price", "remove-prices", Link("upload-file", {"kind": "prices"})]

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
        label=LABELS["open"],
        required=False,
        help_text=_("What is left empty stays as stored, or else is the close."),
    )
    high = PriceField(label=LABELS["high"], required=False)
    low = PriceField(label=LABELS["low"], required=False)
    field_order = ["security", "date", "close", "open", "high", "low"]

    def clean(self) -> None:
        data = self.cleaned_data
        close = None if self.errors else data["close"]
        if close and not (data["low"] or close) <= close <= (data["high"] or close):
            self.add_error("close", _("The close must lie between the low and the high."))


class EnterPrice(Action):
    name = "enter-price"
    path = "prices/new/"
    title = _("Enter a price")
    lede = _("A day that is already there is corrected. A large correction needs a second person.")
    roles = DESK
    parent = "prices"
    form_class = PriceForm

    def initial(self) -> dict[str, Any]:
        return {"date": clock.today()}

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        running = Installation.current().started_on is not None
        return running and rewrites_a_price(self.command(data).record, clock.today())

    def command(self, data: dict[str, Any]) -> commands.EnterPrice:
        figures = (data[name] for name in ("close", "open", "high", "low", "accept_jump"))
        return commands.EnterPrice(data["security"], data["date"], *figures)


class RemovalForm(forms.Form):
    security = SecurityField()
    first_day = forms.DateField(label=_("From"))
    last_day = forms.DateField(label=_("To"), required=False, help_text=_("Leave it empty for one day."))
    reason = ReasonField()


class RemovePrices(Action):
    name = "remove-prices"
    path = "prices/remove/"
    title = _("Remove prices")
    lede = _("For prices stored under the wrong day or security. What they already settled stays as it is.")
    roles = DESK
    parent = "prices"
    form_class = RemovalForm
    second_person = True

    def command(self, data: dict[str, Any]) -> commands.RemovePrices:
        return commands.RemovePrices(
            data["security"], data["first_day"], data["last_day"] or data["first_day"]
        )
