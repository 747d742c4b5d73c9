"""A broker's allocations, one client's page, and finding a client."""

from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.allocations.models import Allocation, Client
from ccvportal.allocations.queries import allocations_in_force, clients_like, clients_meant
from ccvportal.allocations.rules import SIDES
from ccvportal.common import bulk
from ccvportal.portal.allocations.figures import CLIENT_FILTER, TABS
from ccvportal.portal.trades import selection
from ccvportal.portal.trades.folios import TradeFolio
from ccvportal.portal.trades.sides import place_of
from ccvportal.web.columns import Choice, Code, Day, Price, Serial, Shares, Text
from ccvportal.web.filters import period_filters, security_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import Link, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import AGENTS, Viewer


class Allocations(Listing[Allocation]):
    name = "allocations"
    path = "allocations/"
    title = _("Allocations")
    lede = _("Whose each purchase and sale is, in shares as traded. A cancelled trade's are left out.")
    roles = AGENTS
    owner = SCOPED
    tabs = TABS
    parent = "clients"
    buttons = ["allocate-trades"]
    large = True
    order = ["-trade__id"]
    empty = _("No trade has been allocated yet.")
    filters = {
        **CLIENT_FILTER,
        "security": security_filter("trade__security"),
        **period_filters("trade__trade_date"),
    }
    api_fields = [
        TradeFolio("folio", _("Folio"), "trade__folio_sent"),
        Code("key", _("Key"), lambda row: f"{row.trade.key}/{SIDES[row.side]}"),
        Day("trade_date", _("Trade date"), "trade__trade_date"),
        Code("exchange", _("Exchange"), "trade__get_exchange_display"),
        Choice("side", _("Side"), lambda row: SIDES[row.side], choices=selection.SIDES),
        Code("security", _("Security"), "trade__security__key"),
        Text("client", _("Client"), "client__reference"),
        Text("client_name", _("Client's name"), "client__name"),
        Shares("quantity", _("Shares")),
        Shares("trade_quantity", _("Of a trade of"), "trade__quantity"),
        Price("price", _("Price"), "trade__price"),
    ]
    columns = show_all(
        without=["key", "client_name"],
        links={
            "folio": lambda row: url("trade", **place_of(row.trade, SIDES[row.side])),
            "client": lambda row: url("client", number=row.client.number),
        },
    )

    def rows(self) -> Any:
        agent, wanted = self.viewer.own_agent, self.params.get("client")
        rows = allocations_in_force(agent)
        return rows.filter(client__in=bulk.among(clients_meant(agent, wanted).values())) if wanted else rows


class ClientPage(Page[Client]):
    name = "client"
    path = "clients/<int:number>/"
    title = _("Client")
    roles = AGENTS
    parent = "clients"
    template = "allocations/client.html"
    api_fields = [
        Serial("number", _("Client's number")),
        Text("reference", _("Reference")),
        Text("name", _("Name")),
    ]
    fields = show()

    def load(self) -> Client:
        return self.viewer.find(Client.objects, "agent", own_only=True, number=self.kwargs["number"])

    def heading(self) -> str:
        return " · ".join(filter(None, (self.object.reference, self.object.name)))

    def get_buttons(self) -> Iterable[str | Link]:
        return [Link("trades", {"client": self.object.reference}), "edit-client"]


class ClientFinder(Finder):
    name = "clients"
    title = _("Clients")
    roles = AGENTS

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        for client in clients_like(viewer.own_agent, text):
            yield Hit(client.reference, url("client", number=client.number), client.name)
