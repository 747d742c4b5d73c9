"""One cash settlement, with its calculation and its signatures."""

from typing import Any

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.signatories import is_accredited
from ccvportal.portal.fails import vocabulary
from ccvportal.portal.fails.cash_settlement import workings
from ccvportal.portal.fails.cash_settlement.in_view import (
    BY_STAFF,
    RESPONSE,
    RESPONSE_TONES,
    STATE_TONES,
    UNPAID,
    Kind,
    SettlementInView,
    State,
    add_unpaid,
    calculation,
    find_settlement,
    response_of,
    waiting_settlements,
)
from ccvportal.portal.fails.folios import ROLE, TRADE_COLUMNS
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    Integer,
    LongText,
    Money,
    Nested,
    Price,
    Serial,
    Shares,
    Status,
    Text,
)
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Words
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, READERS
from guarantees.calls.restating import returns
from settlement.fails.cash_settlement.figures import pending_adjustment
from settlement.fails.folios import cash_settlement_lines
from settlement.models import CashSettlementResponse
from settlement.words import Blame


def _responses(settlement: Any) -> Any:
    rows = CashSettlementResponse.objects.filter(party__in=settlement.shown)
    return rows.select_related("party__account__agent").order_by("pk")


def _changes(correction: Any) -> str:
    changed = workings.changed_inputs(correction.before, correction.after)
    return "; ".join(f"{label}: {text}" for label, text in changed)


def _part(settlement: Any, role: Blame) -> int | None:
    amounts = [party.amount for party in settlement.shown if party.role == role and party.amount is not None]
    return sum(amounts) if amounts else None


class CashSettlementPage(Page[SettlementInView]):
    name = "cash-settlement"
    path = "fails/cash-settlements/<int:folio>/"
    title = _("Cash settlement")
    roles = READERS
    parent = "cash-settlements"
    template = "fails/cash_settlement/page.html"
    api_fields = [
        Money("total", _("Total of all accounts")),
        Money("to_pay", _("To be paid by the accounts shown"), lambda row: _part(row, Blame.LATE)),
        Money("to_collect", _("In favour of the accounts shown"), lambda row: _part(row, Blame.AFFECTED)),
        Shares("quantity", vocabulary.SHARES_LABEL),
        Price("reference_price", workings.REFERENCE_PRICE),
        Status("state", _("Status"), choices=State, tones=STATE_TONES),
        Serial("folio", _("Folio")),
        Day("date", _("Last day")),
        vocabulary.SECURITY,
        Choice("method", _("Method"), "terms__method", choices=vocabulary.METHODS),
        Price("close", _("Latest close"), "terms__base"),
        Day("close_date", _("Date"), "terms__base_date"),
        Text("listing_exchange", _("Listing exchange"), "terms__exchange"),
        Integer("horizon", workings.HORIZON, "terms__horizon"),
        vocabulary.FinePercent("tolerance", workings.TOLERANCE, "terms__tolerance"),
        vocabulary.FinePercent(
            "average_true_range", workings.AVERAGE_TRUE_RANGE, "terms__average_true_range"
        ),
        vocabulary.FinePercent("risk_rate", _("One-day expected shortfall"), "terms__risk_rate"),
        Price("tender_price", workings.TENDER, "terms__tender"),
        Price("opening_price", workings.OPENING),
        Money("purchases", _("The affected accounts' purchases (C)")),
        Money("sales", _("The late accounts' sales (V)")),
        Money("market_risk", workings.MARKET_RISK),
        Money("balance_difference", workings.DIFFERENCE),
        Money("opening_adjustment", workings.ADJUSTMENT),
        Money("expenses", workings.EXPENSES),
        Day("waiting_for", _("Waiting for the prices of")),
        Nested(
            "parties",
            pgettext_lazy("cash settlement", "Accounts"),
            "shown",
            columns=[
                AgentCode(source="account__agent"),
                vocabulary.ROLE,
                Shares("quantity", vocabulary.SHARES_LABEL),
                Money("trade_amount", _("At trade prices")),
                Money(
                    "market_risk",
                    "RM",
                    lambda party: party.market_risk if party.role == Blame.AFFECTED else None,
                ),
                Money(
                    "opening_adjustment",
                    "PAd",
                    lambda party: party.opening_adjustment if party.role == Blame.AFFECTED else None,
                ),
                Money("collateral", _("Collateral kept")),
                Money("amount", _("Amount")),
                UNPAID,
                RESPONSE,
                Money("to_return", vocabulary.TO_RETURN),
            ],
        ),
        Nested(
            "responses",
            _("Signatures and reviews"),
            _responses,
            columns=[
                Instant("at", _("Date")),
                AgentCode(source="party__account__agent"),
                Status("kind", _("Status"), choices=Kind, tones=RESPONSE_TONES),
                Text(
                    "author",
                    pgettext_lazy("cash settlement", "Signed by"),
                    lambda row: row.author_name or row.author,
                ),
                LongText("text", _("Reason")),
                Code("digest", "SHA-256"),
                Flag(
                    "accredited",
                    _("Signer accredited with the CCV"),
                    lambda row: None if row.kind in BY_STAFF else is_accredited(row.author, row.at),
                ),
            ],
        ),
        Nested(
            "trades",
            _("By folio"),
            lambda row: cash_settlement_lines(row.shown),
            columns=[AgentCode(source="source__account__agent"), ROLE, *TRADE_COLUMNS],
        ),
        Nested(
            "expense_items",
            workings.EXPENSES,
            lambda row: row.expense_items.order_by("pk"),
            columns=[
                Instant("at", _("Date")),
                LongText("description", _("Concept")),
                Money("amount", _("Amount")),
            ],
        ),
        Nested(
            "corrections",
            vocabulary.CORRECTIONS,
            lambda row: row.corrections.order_by("pk"),
            columns=[
                Instant("at", _("Date")),
                LongText("changes", _("What changed"), _changes),
                Money("before", pgettext_lazy("correction", "Before"), lambda row: row.before["total"]),
                Money("after", pgettext_lazy("correction", "After"), lambda row: row.after["total"]),
                LongText("reason", _("Reason")),
            ],
        ),
        Nested(
            "bars",
            _("Daily prices"),
            "terms__adjusted_bars",
            columns=[Day("day", _("Date")), *workings.BAR_COLUMNS],
        ),
    ]
    figures = show("total", "to_pay", "to_collect", "quantity", "state")
    fields = show_all(
        without=["reference_price"],
        tables={"parties": show_all(without=["collateral"]), "responses": show_all(without=["digest"])},
    )

    def load(self) -> SettlementInView:
        settlement = find_settlement(self)
        parties: list[Any] = settlement.shown
        add_unpaid(parties)
        to_return = returns(f"{settlement.key}/", unpaid=True)
        for party in parties:
            party.to_return = to_return[party.key] or None
        return settlement

    def heading(self) -> Words:
        values = {"folio": self.object.folio, "security": self.object.security}
        return _("Cash settlement %(folio)s · %(security)s") % values

    def get_buttons(self) -> list[str | Link]:
        return [
            "cash-settlement-notice",
            "cash-settlement-opening",
            "cash-settlement-expense",
            "cash-settlement-correct",
        ]

    def _signatures(self) -> list[dict[str, Any]]:
        """For each affected agent in view, where its acceptance stands and what this user may do about it."""
        steps = ("accept", "ask-review", "refuse", "answer", "suspend", "acceptance")
        affected = (party for party in self.object.shown if party.role == Blame.AFFECTED)
        parties = {party.account.agent.code: party for party in affected if response_of(party)}
        found = []
        for code, party in parties.items():
            links = [Link(f"cash-settlement-{step}", {"agent": code}) for step in steps]
            found.append(
                {
                    "agent": code,
                    "badge": RESPONSE.html(party),
                    "buttons": self.offers(links),
                    "state": response_of(party),
                }
            )
        return found

    def _sellers_reviews(self) -> list[dict[str, Any]]:
        """Each late agent in view that has asked for a review, or for which this user may ask."""
        signing = {party.account.agent.code for party in self.object.shown if party.role == Blame.AFFECTED}
        signing = signing if self.object.state == State.FINAL else set()
        late = {party.account.agent.code: party for party in self.object.shown if party.role == Blame.LATE}
        found = []
        for code in sorted(late.keys() - signing):
            links = [Link(f"cash-settlement-{step}", {"agent": code}) for step in ("ask-review", "answer")]
            badge = RESPONSE.html(late[code]) if response_of(late[code]) else ""
            if (buttons := self.offers(links)) or badge:
                found.append({"agent": code, "badge": badge, "buttons": buttons})
        return found

    def context(self) -> dict[str, Any]:
        settlement = self.object
        return {
            **calculation(settlement),
            "method": settlement.terms and vocabulary.METHODS[settlement.terms.method],
            "charts": settlement.terms and workings.bar_charts(settlement.terms),
            "signatures": self._signatures(),
            "sellers_reviews": self._sellers_reviews(),
            "opening_entered": settlement.opening_by and settlement.state != State.FINAL,
            "pending_adjustment": pending_adjustment(settlement),
            "kept": sum(party.collateral for party in settlement.shown),
            "at_desk": self.viewer.has(DESK),
            "waiting": [row for row in waiting_settlements() if row == settlement],
        }
