"""A cash settlement as one viewer has it: its totals, and only the accounts in view, with their answers."""

from typing import TYPE_CHECKING, Any

from django.db.models import Q
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.portal.fails import vocabulary
from ccvportal.portal.fails.cash_settlement import workings
from ccvportal.web.columns import (
    Money,
    Status,
)
from ccvportal.web.routes import Route
from ccvportal.web.viewer import Viewer
from guarantees.models import Charge, Debt
from settlement.fails.cash_settlement.acceptance import parties_with_response
from settlement.fails.cash_settlement.figures import unfinished
from settlement.fails.cash_settlement.rules.methods import Estimate, Quote
from settlement.models import CashSettlement, CashSettlementParty, CashSettlementResponse
from settlement.words import Blame

State, Kind = CashSettlement.State, CashSettlementResponse.Kind
STATE_TONES = {State.STRUCK: "warn", State.FIRST_FIGURE: "info", State.FINAL: "good"}
UNSIGNED = "unsigned"
BY_STAFF = (Kind.ANSWERED, Kind.RESTATED)
RESPONSES = {UNSIGNED: _("To be signed"), **dict(Kind.choices)}
RESPONSE_TONES = {
    UNSIGNED: "warn",
    Kind.ACCEPTED: "good",
    Kind.REVIEW: "info",
    Kind.ANSWERED: "warn",
    Kind.REFUSED: "bad",
}


def response_of(party: Any) -> str | None:
    signs = party.role == Blame.AFFECTED and party.settlement.state == State.FINAL
    if party.response in (None, Kind.RESTATED):
        return UNSIGNED if signs else None
    return party.response


RESPONSE = Status("acceptance", _("Acceptance"), response_of, choices=RESPONSES, tones=RESPONSE_TONES)
UNPAID = Money("unpaid", _("Still owed"), sort=False)


def add_unpaid(parties: list[Any]) -> None:
    keys = [party.key for party in parties]
    unpaid = {row.key: row.unpaid for model in (Charge, Debt) for row in model.objects.filter(key__in=keys)}
    for party in parties:
        party.unpaid = unpaid.get(party.key, party.amount)


def calculation(settlement: Any) -> dict[str, Any]:
    if (quote := settlement.terms) is None:
        return {}
    final = settlement.state == State.FINAL
    terms = Estimate(*(getattr(settlement, name) for name in Estimate._fields))
    sizes = settlement.quantity, settlement.purchases, settlement.sales
    opening = settlement.opening_price if final else None
    return {
        "price_lines": workings.price_lines(quote),
        "term_lines": workings.term_lines(quote, terms, sizes, opening, final=final),
    }


if TYPE_CHECKING:

    class SettlementInView(CashSettlement):
        """A cash settlement with the two attributes that `settlement_in_view` adds."""

        shown: list[CashSettlementParty]
        terms: Quote | None

else:
    SettlementInView = CashSettlement


def settlement_in_view(
    viewer: Viewer, folio: int, affected: str | None = None, *, late_too: bool = False
) -> SettlementInView:
    """A cash settlement with ``shown``: its parties in view, or that affected agent's, in queue order.

    With ``late_too``, that agent's parts as a late party are among them.
    """
    rows = vocabulary.in_view(viewer, parties_with_response()).filter(settlement__folio=folio)
    if affected:
        rows = rows.filter(Q() if late_too else Q(role=Blame.AFFECTED), account__agent__code=affected)
    if not (parties := list(rows.order_by("pk"))):
        raise Http404
    settlement: SettlementInView = parties[0].settlement
    settlement.shown = parties
    settlement.terms = Quote.read(settlement.quote) if settlement.quote else None
    return settlement


def find_settlement(route: Route[Any]) -> SettlementInView:
    return settlement_in_view(route.viewer, route.kwargs["folio"], route.kwargs.get("agent"))


def waiting_settlements() -> list[CashSettlement]:
    return list(
        unfinished()
        .exclude(waiting_for=None)
        .filter(Q(opening_by="") | Q(state=State.STRUCK))
        .select_related("security")
        .order_by("folio")
    )
