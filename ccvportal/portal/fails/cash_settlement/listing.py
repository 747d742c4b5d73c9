"""The list of cash settlements, with a row for each account in view."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.portal.fails import vocabulary
from ccvportal.portal.fails.cash_settlement.in_view import (
    RESPONSE,
    STATE_TONES,
    UNPAID,
    Kind,
    State,
    add_unpaid,
    waiting_settlements,
)
from ccvportal.web.columns import (
    Code,
    Day,
    Money,
    Serial,
    Shares,
    Status,
)
from ccvportal.web.filters import choice_filter, period_filters, security_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, READERS
from settlement.fails.cash_settlement.acceptance import awaiting_signature, parties_with_response
from settlement.fails.cash_settlement.figures import unfinished


class CashSettlements(Listing):
    name = "cash-settlements"
    path = "fails/cash-settlements/"
    title = _("Cash settlements (LEE)")
    lede = _(
        "Shares that were still lacking on their last day, extinguished for cash. One row for each account."
    )
    roles = READERS
    nav = Nav(Section.FAILS, 30)
    tabs = ["cash-settlements", "cash-settlements-by-folio"]
    owner = vocabulary.OWNERS
    template = "fails/waiting_list.html"
    empty = _("There have been no cash settlements.")
    order = ["-id"]
    filters = {
        "security": security_filter("settlement__security"),
        "role": vocabulary.ROLE_FILTER,
        "state": choice_filter("settlement__state", _("Status"), State),
        "acceptance": choice_filter("response", _("Acceptance"), Kind),
        **period_filters("settlement__date"),
    }
    api_fields = [
        Serial(
            "folio",
            _("Folio"),
            "settlement__folio",
        ),
        Day("date", _("Date"), "settlement__date"),
        Code("security", _("Security"), "settlement__security__key"),
        vocabulary.ROLE,
        Shares("quantity", vocabulary.SHARES_LABEL),
        Money("amount", _("Amount")),
        UNPAID,
        Status("state", _("Status"), "settlement__state", choices=State, tones=STATE_TONES),
        RESPONSE,
    ]
    columns = show_all(links={"folio": lambda row: url("cash-settlement", folio=row.settlement_id)})

    def rows(self) -> Any:
        return vocabulary.in_view(self.viewer, parties_with_response())

    def enrich(self, rows: list[Any]) -> None:
        add_unpaid(rows)

    def waiting(self) -> list[QuerySet[Any, Any]]:
        if self.viewer.agent:
            return [vocabulary.in_view(self.viewer, awaiting_signature())]
        return [unfinished()] if self.viewer.has(DESK) else []

    def context(self) -> dict[str, Any]:
        return {"waiting": waiting_settlements() if self.viewer.has(DESK) else ()}
