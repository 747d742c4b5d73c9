"""The list of securities, each one's page, and changes to them (articles 302 and 407)."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms
from django.db.models import Q
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import MILLION, to_millionths
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.imports.market_data import first_day_of_haircut
from ccvportal.market import securities
from ccvportal.market.models import Security
from ccvportal.market.prices import last_close_known, marks, split_factor
from ccvportal.portal.market import commands
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web import charts
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Code, Day, Nested, Percent, Price, Shares, Text
from ccvportal.web.filters import choice_filter, text_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import Link, Nav, Route, Section, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, READERS, Viewer
from guarantees.margin.add_on_basis import Basis

CHART_DAYS = 750
VOLUME_CHART_DAYS = 120

KEY = Code("key", _("Security"))
NAME = Text("name", _("Name"))
MARKET = Choice("market", _("Market"), choices=Security.Market)
ISIN = Code("isin", "ISIN")
ISSUER = Code("issuer", _("Issuer"), sort=False)
LISTING = Choice("listing_exchange", _("Listing exchange"), choices=Security.Listing)
VALUATION = [
    Price("mark", _("Last price"), sort=False),
    Day("marked_on", _("Date of the price"), sort=False),
    Percent(
        "haircut", _("Haircut"), sort=False, note=_("Only a security that has one counts as collateral.")
    ),
]
TO_ITS_MARK = {"mark": lambda security: url("mark", key=security.key)}


def _as_share(millionths: int | None) -> Decimal | None:
    return None if millionths is None else Decimal(millionths) / MILLION


def _add_valuation(rows: list[Any]) -> None:
    now = clock.now()
    found, haircuts = marks(now, [row.pk for row in rows]), securities.haircuts_on(now.date())
    for row in rows:
        mark = found.get(row.pk)
        row.mark, row.marked_on = (mark.price, mark.date) if mark else (None, None)
        row.haircut = _as_share(haircuts.get(row.pk))


def _usual_volume(security: Security) -> int | None:
    now = clock.now()
    return Basis(now, parameters_on(clock.today())).volumes.get(security.pk)


def _volume_chart(security: Security, volumes: dict[date, int]) -> dict[str, Any]:
    chart = charts.bars(volumes, {security.key: volumes.values()})
    chart["layout"]["xaxis"] = {"type": "date", "tickformat": "%Y-%m-%d"}
    return chart


class OfASecurity(Route[Security]):
    def load(self) -> Security:
        return get_object_or_404(Security, key=self.kwargs["key"])


class Securities(Listing):
    name = "securities"
    path = "securities/"
    title = _("Securities")
    roles = READERS
    owner = SHARED
    nav = Nav(Section.MARKET, 10)
    empty = _("No security has been added yet.")
    filters = {
        "key": text_filter("key", _("Security")),
        "market": choice_filter("market", _("Market"), Security.Market),
    }
    api_fields = [KEY, NAME, MARKET, ISIN, *VALUATION, LISTING, ISSUER]
    columns = show_all(
        without=["issuer"], links={"key": lambda row: url("security", key=row.key), **TO_ITS_MARK}
    )

    def get_buttons(self) -> list[str | Link]:
        return [Link("upload-file", {"kind": "securities"}), "add-security"]

    def rows(self) -> Any:
        return Security.objects.all()

    def enrich(self, rows: list[Any]) -> None:
        _add_valuation(rows)


class SecurityPage(OfASecurity, Page[Security]):
    name = "security"
    path = "securities/<str:key>/detail/"
    title = _("Security")
    roles = READERS
    parent = "securities"
    template = "market/security.html"
    api_fields = [
        *VALUATION,
        Code("key", _("Security")),
        NAME,
        MARKET,
        ISIN,
        LISTING,
        ISSUER,
        Shares("volume", _("Usual daily volume"), _usual_volume),
        Nested(
            "eligibility",
            _("Changes of haircut"),
            lambda security: security.eligibility.order_by("-effective_from", "-id"),
            columns=[
                Day("effective_from", _("From")),
                Percent("haircut", _("Haircut"), lambda row: _as_share(row.haircut)),
            ],
        ),
    ]
    figures = show("mark", "marked_on", "volume", "haircut", links=TO_ITS_MARK)
    fields = show_all(without=["key"])

    def load(self) -> Security:
        security = super().load()
        _add_valuation([security])
        return security

    def heading(self) -> Words:
        return self.object.key

    def get_buttons(self) -> list[str | Link]:
        mine = {"security": self.object.key}
        return [
            "edit-security",
            "set-haircut",
            "set-issuer",
            "override-mark",
            Link("enter-price", mine),
            Link("remove-prices", mine),
            Link("upload-file", {"kind": "prices", **mine}),
        ]

    def context(self) -> dict[str, Any]:
        known = last_close_known(clock.now())
        bars = list(
            self.object.bars.filter(date__lte=known)
            .order_by("-date")
            .values_list("date", "close", "volume")[:CHART_DAYS]
        )[::-1]
        splits = list(self.object.splits.filter(effective_on__lte=known))
        closes = {
            day: float(Fraction(close, MILLION) * split_factor(splits, day)) for day, close, _shares in bars
        }
        volumes = {
            day: int(shares / split_factor(splits, day))
            for day, _close, shares in bars[-VOLUME_CHART_DAYS:]
            if shares is not None
        }
        return {
            "closes": closes and charts.lines(closes, {self.object.key: closes.values()}),
            "volumes": volumes and _volume_chart(self.object, volumes),
        }


class SecurityForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200, required=False)
    market = forms.ChoiceField(label=_("Market"), choices=Security.Market.choices)
    isin = forms.CharField(label="ISIN", max_length=12, required=False)
    listing_exchange = forms.ChoiceField(
        label=_("Listing exchange"),
        choices=[("", "—"), *Security.Listing.choices],
        required=False,
        help_text=_("Its prices are the ones that count in a cash settlement (article 376.02)."),
    )

    def clean_isin(self) -> str:
        return self.cleaned_data["isin"].upper()


class NewSecurityForm(SecurityForm):
    key = forms.CharField(
        label=_("Security"), max_length=40, help_text=_("Type, issuer and series, as in 1_KIMBER_A.")
    )
    field_order = ["key"]


def _save(stamp: Stamp, key: str, data: dict[str, Any]) -> Done:
    fields = list(SecurityForm.base_fields)
    securities.save_securities(stamp, [Security(key=key, **{name: data[name] for name in fields})], fields)
    return Done(_("%(key)s was saved.") % {"key": key}, url("security", key=key))


class AddSecurity(Action):
    name = "add-security"
    path = "securities/new/"
    title = _("Add a security")
    roles = DESK
    parent = "securities"
    button_style = "primary"
    form_class = NewSecurityForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        key = data["key"].upper()
        if Security.objects.filter(key=key).exists():
            raise Refusal(
                "security_exists", _("%(key)s is already there. Edit it from its page.") % {"key": key}
            )
        return _save(stamp, key, data)


class EditSecurity(OfASecurity, Action[Security]):
    name = "edit-security"
    path = "securities/<str:key>/edit/"
    title = _("Edit the security")
    submit_label = _("Save")
    roles = DESK
    parent = "security"
    form_class = SecurityForm
    edits = True

    def initial(self) -> dict[str, Any]:
        return {name: getattr(self.object, name) for name in SecurityForm.base_fields}

    def facts(self) -> list[tuple[Words, Any]]:
        return [(_("Security"), self.object.key)]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        # A client that does not know of the listing exchange must not clear it.
        listed = data["listing_exchange"] or self.object.listing_exchange
        return _save(stamp, self.object.key, data | {"listing_exchange": listed})


class HaircutForm(forms.Form):
    per_cent = forms.DecimalField(
        label=_("Haircut, per cent"),
        min_value=0,
        max_value=100,
        decimal_places=4,
        required=False,
        help_text=_("With none, it does not count as collateral."),
    )
    effective_from = forms.DateField(label=_("From"))


class SetHaircut(OfASecurity, Action[Security]):
    name = "set-haircut"
    path = "securities/<str:key>/haircut/"
    title = _("Set the haircut")
    lede = _("Agents get five business days' notice (art. 407).")
    roles = {Role.RISK}
    parent = "security"
    form_class = HaircutForm
    second_person = True

    def initial(self) -> dict[str, Any]:
        return {"effective_from": first_day_of_haircut(clock.today())}

    def facts(self) -> list[tuple[Words, Any]]:
        return [(_("Security"), self.object.key)]

    def command(self, data: dict[str, Any]) -> commands.SetHaircut:
        haircut = None if data["per_cent"] is None else to_millionths(data["per_cent"] / 100)
        return commands.SetHaircut(self.object, haircut, data["effective_from"])


class SecurityFinder(Finder):
    name = "securities"
    title = _("Securities")
    roles = READERS

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        matches = Q(key__icontains="_".join(text.split())) | Q(name__icontains=text) | Q(isin__iexact=text)
        return [
            Hit(row.key, url("security", key=row.key), row.name)
            for row in Security.objects.filter(matches)[:20]
        ]
