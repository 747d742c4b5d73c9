"""A broker's figures by client. Every list adds up to the broker's own figure."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from django import forms
from django.db import models
from django.utils.translation import gettext_lazy as _

from ccvportal.allocations.charges import Concept, charges_by_client
from ccvportal.allocations.margin import margin_by_client
from ccvportal.allocations.models import Client
from ccvportal.allocations.naming import is_no_client
from ccvportal.allocations.positions import positions_by_client
from ccvportal.allocations.queries import clients_meant
from ccvportal.allocations.rules import UNALLOCATED
from ccvportal.allocations.summary import summary_by_client
from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.market.securities import security_keys
from ccvportal.portal.positions.reasons import WAITS_FOR, reasons_of_clients
from ccvportal.web.columns import Choice, Code, Day, Instant, Money, Serial, Shares, Text
from ccvportal.web.filters import FieldFilter, choice_filter, security_filter, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import AGENTS
from settlement.positions.rules import Reason

TABS = ["clients", "client-positions", "client-margin", "client-charges", "allocations"]
USUAL_PERIOD = timedelta(days=31)


class Holder(models.TextChoices):
    CLIENT = "client", _("Client")
    UNALLOCATED = "unallocated", _("Unallocated")
    FIRM = "firm", _("The firm's own")


@dataclass(frozen=True)
class Line:
    """Some figures, and whose they are."""

    figures: Any
    holder: Holder
    client: Client | None
    security: str | None
    waits_for: Reason | None = None

    @property
    def label(self) -> str:
        return self.client.reference if self.client else str(self.holder.label)

    @property
    def url(self) -> str | None:
        if self.client:
            return url("client", number=self.client.number)
        return url("trades", client=self.label) if self.holder == Holder.UNALLOCATED else None


WHOSE = [
    Choice("holder", _("Whose it is"), choices=Holder),
    Text("client", _("Client"), "client__reference"),
    Text("client_name", _("Client's name"), "client__name"),
    Serial("client_number", _("Client's number"), "client__number"),
]
WHO = Text("who", _("Client"), "label", link=lambda line: line.url)
SECURITY = Code("security", _("Security"))
CLIENT_FILTER = {"client": text_filter("", _("Client"))}
PERIOD = {
    "since": FieldFilter(forms.DateField(label=_("From"))),
    "until": FieldFilter(forms.DateField(label=_("To"))),
}


class ByClient(Listing[Line]):
    roles = AGENTS
    owner = SCOPED
    tabs = TABS
    parent = "clients"
    filters = CLIENT_FILTER

    def figures(self) -> Iterable[Any]:
        """Rows whose ``client`` is a client's id, or stands for none or for the firm."""
        raise NotImplementedError

    def period(self) -> tuple[date, date]:
        until = self.params["until"] or clock.today()
        return self.params["since"] or until - USUAL_PERIOD, until

    def _asked_for(self, lines: list[Line]) -> list[Line]:
        if not (wanted := self.params["client"]):
            return lines
        if is_no_client(wanted):
            return [line for line in lines if line.holder == Holder.UNALLOCATED]
        meant = clients_meant(self.viewer.own_agent, wanted)
        return [line for line in lines if line.client and line.client.reference in meant]

    def rows(self) -> list[Line]:
        figures, keys, lines = list(self.figures()), security_keys(), []
        clients = {each.pk: each for each in Client.objects.filter(agent=self.viewer.own_agent)}
        for each in figures:
            client = clients.get(each.client)
            holder = (
                Holder.CLIENT if client else Holder.UNALLOCATED if each.client == UNALLOCATED else Holder.FIRM
            )
            lines.append(Line(each, holder, client, keys.get(getattr(each, "security", None) or 0)))
        places = {holder: place for place, holder in enumerate(Holder)}
        lines.sort(key=lambda line: (places[line.holder], line.client and line.label, line.security or "~"))
        return self._asked_for(lines)


class Clients(ByClient):
    name = "clients"
    path = "clients/"
    title = _("Clients")
    lede = _(
        "What is open and required now, and what was charged in the period, which is the last 31 days unless "
        "you choose one. A charge that was paid to you is negative. Only your own firm sees its clients."
    )
    nav = Nav(Section.CLEARING, 15)
    parent = ""
    buttons = ["allocate-trades"]
    empty = _("You have no clients yet. Allocate some trades.")
    filters = {**CLIENT_FILTER, **PERIOD}
    AMOUNTS = ["open_cash", "margin", "penalties", "cash_settlements", "fees"]
    api_fields = [
        *WHOSE,
        Money("open_cash", _("To collect (+) or pay (−)"), "figures__open_cash"),
        Money("margin", _("Margin"), "figures__margin"),
        Money("penalties", _("Penalties"), "figures__penalties"),
        Money("cash_settlements", _("Cash settlements"), "figures__cash_settlements"),
        Money("fees", Concept.FEES.label, "figures__fees"),
    ]
    columns = show(WHO, "client_name", *AMOUNTS, totals=AMOUNTS)

    def figures(self) -> Iterable[Any]:
        return summary_by_client(self.viewer.own_agent, *self.period())


class ClientPositions(ByClient):
    name = "client-positions"
    path = "clients/positions/"
    title = _("Open by client")
    lede = _(
        "What has yet to be netted or settled. What is to be received is positive. The price differences "
        "that netting leaves belong to no one trade, so they are unallocated."
    )
    empty = _("Nothing is open.")
    filters = {**CLIENT_FILTER, "security": security_filter()}
    api_fields = [
        *WHOSE,
        SECURITY,
        Shares("shares", _("Shares"), "figures__shares"),
        Money("cash", _("To collect (+) or pay (−)"), "figures__cash"),
        WAITS_FOR,
    ]
    columns = show(WHO, "security", "shares", "cash", "waits_for", totals=["cash"])

    def rows(self) -> list[Line]:
        with snapshot():
            lines, reasons = super().rows(), reasons_of_clients(self.viewer)
        return [
            replace(line, waits_for=reasons.get((line.figures.client, line.figures.security), Reason.NOT_DUE))
            for line in lines
        ]

    def figures(self) -> Iterable[Any]:
        return positions_by_client(self.viewer.own_agent)


class ClientMargins(ByClient):
    name = "client-margin"
    path = "clients/margin/"
    title = _("Margin by client")
    lede = _(
        "Your latest requirement, shared in proportion to the risk that each client would have alone. What "
        "the minimum adds, and what you answer for other agents, are the firm's own."
    )
    empty = _("Nothing was required at the latest determination.")
    AMOUNTS = ["alone", "ordinary", "extraordinary", "requirement", "add_ons"]
    api_fields = [
        *WHOSE,
        Money("alone", _("Its risk alone"), "figures__alone"),
        Money("add_ons", _("Of which, add-ons"), "figures__add_ons"),
        Money("ordinary", _("Ordinary"), "figures__ordinary"),
        Money("extraordinary", _("Extraordinary"), "figures__extraordinary"),
        Money("requirement", _("Part of the requirement"), "figures__requirement"),
        Serial("determination", _("Determination"), "figures__determination__folio"),
        Instant("determined_at", _("Determined at"), "figures__determination__at"),
    ]
    columns = show(WHO, *AMOUNTS, "determined_at", totals=AMOUNTS)

    def figures(self) -> Iterable[Any]:
        return margin_by_client(self.viewer.own_agent)


def _source_of(line: Line) -> str:
    charge = line.figures
    if charge.concept == Concept.FEES:
        return url("fee-statement", number=charge.folio)
    return url("penalty" if charge.concept == Concept.PENALTY else "cash-settlement", folio=charge.folio)


class ClientCharges(ByClient):
    name = "client-charges"
    path = "clients/charges/"
    title = _("Charges by client")
    lede = _(
        "Each penalty, cash settlement and statement of fees, shared to the centavo. What you were paid is "
        "negative. Without a first date, the last 31 days."
    )
    empty = _("There is nothing in this period.")
    order = ["-figures__date"]
    filters = {**CLIENT_FILTER, "concept": choice_filter("figures__concept", _("Concept"), Concept), **PERIOD}
    api_fields = [
        *WHOSE,
        Day("date", _("Date"), "figures__date"),
        Choice("concept", _("Concept"), "figures__concept", choices=Concept),
        Code("folio", _("Folio"), "figures__folio"),
        SECURITY,
        Money("amount", _("Amount"), "figures__amount"),
    ]
    columns = show(
        WHO, "date", "concept", "folio", "security", "amount", links={"folio": _source_of}, totals=["amount"]
    )

    def figures(self) -> Iterable[Any]:
        return charges_by_client(self.viewer.own_agent, *self.period())
