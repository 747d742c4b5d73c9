"""Where the CCV's cash and shares lie, and each movement that put them there."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations.queries import Location, locations
from ccvportal.custody.locations.rules import Origin
from ccvportal.custody.locations.transfers import transfer_now
from ccvportal.custody.models import AccountEntry
from ccvportal.portal.accounts.registered import TABS
from ccvportal.portal.interchange.units import ASSET, account, units
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice, Day, Instant, Text, Texts
from ccvportal.web.filters import period_filters, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Words, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import OPERATIONS, OVERSEERS

ACCOUNT = account()
FIGURES = [
    units("books", _("In the books")),
    units("leaving", _("Plus in transit")),
    units("expected", _("Less expected")),
    units("elsewhere", _("Less in other accounts")),
    units("lying", _("Should be at Indeval")),
    units("coming", _("Own transfers under way")),
]
AMOUNT = units("amount", _("Amount"))
FILTERS = {"account": text_filter("account", _("Account")), "asset": text_filter("asset", _("Asset"))}


def _named(row: Location) -> str:
    """A number with what it is for."""
    names = ", ".join(str(purpose.label) for purpose in row.purposes)
    return names if row.account in row.purposes else f"{row.account} · {names}"


class Locations(Listing[Location]):
    name = "locations"
    path = "depository/locations/"
    title = _("Where the assets lie")
    lede = _("From the books to what each of the CCV's accounts should hold now.")
    roles = OVERSEERS
    parent = "depository-link"
    tabs = TABS
    buttons = ["transfer-now"]
    empty = _("The CCV holds nothing.")
    filters = FILTERS
    api_fields = [ACCOUNT.plain, ASSET, *(figure.plain for figure in FIGURES)]
    export_columns = show("account", "asset", *chain(*FIGURES))
    columns = show(
        Text("account_shown", _("Account"), _named),
        "asset",
        *(figure.shown for figure in FIGURES),
        links={"asset": lambda row: url("account-entries", asset=row.asset)},
    )

    def rows(self) -> Iterable[Location]:
        return locations(clock.today())


class AccountEntries(Listing[AccountEntry]):
    name = "account-entries"
    path = "depository/locations/entries/"
    title = _("Movements by account")
    lede = _(
        "Our record of what the depository has moved. It is brought up to date by each statement and close."
    )
    roles = OVERSEERS
    parent = "locations"
    tabs = TABS
    empty = _("No movement is recorded. The record is kept only with the link confirmed.")
    large = True
    order = ["-id"]
    filters = {**FILTERS, **period_filters("date"), "reference": text_filter("references", _("Reference"))}
    api_fields = [
        Day("date", _("Date")),
        ACCOUNT.plain,
        ASSET,
        AMOUNT.plain,
        Choice("origin", _("Known from"), choices=Origin),
        Texts("references", _("Reference"), lambda row: row.references.splitlines()),
        Instant("at", _("Learned at")),
    ]
    export_columns = show("date", "account", "asset", *AMOUNT, "origin", "references", "at")
    columns = show("date", ACCOUNT.shown, "asset", AMOUNT.shown, "origin", "references", "at")

    def rows(self) -> Iterable[AccountEntry]:
        return AccountEntry.objects.all()


class TransferNow(Action):
    name = "transfer-now"
    path = "depository/locations/transfer/"
    title = _("Put everything in its account")
    lede = _(
        "Instructs the transfers between the CCV's own accounts that are lacking. Nothing leaves the CCV."
    )
    roles = OPERATIONS
    parent = "locations"

    def available(self) -> bool:
        return link_confirmed(clock.today())

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        return _("Transfers instructed: %(count)d.") % {"count": transfer_now(stamp)}
