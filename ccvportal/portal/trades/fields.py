"""The fields of one side of a trade, which every list and page of trades chooses among."""

from dataclasses import replace

from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from ccvportal.portal.positions.reasons import WAITS_FOR
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.folios import TradeFolio
from ccvportal.portal.trades.selection import (
    SIDES,
)
from ccvportal.portal.trades.sides import (
    HELD,
    TradeSide,
)
from ccvportal.web import columns
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Instant,
    Money,
    Price,
    Shares,
    Texts,
)
from ccvportal.web.screens import show_all
from settlement.models import Detour
from settlement.positions.rules import Reason
from settlement.trades.states import Progress
from settlement.words import Blame, Ground, Status, TradeType

STANDINGS = wording.REGISTRATION | wording.PROGRESS | wording.BLAME | wording.HOLD
TONES = {
    Status.ASSIGNED: "neutral",
    Status.PENDING_WITH_GUARANTEE: "warn",
    Status.PENDING_WITHOUT_GUARANTEE: "bad",
    Status.REGISTERED: "good",
    Status.REJECTED: "bad",
    Progress.PENDING: "info",
    Progress.NETTED: "good",
    Progress.SETTLED: "good",
    Progress.CASH_SETTLED: "warn",
    HELD: "warn",
    Blame.LATE: "bad",
    Blame.AFFECTED: "warn",
}


class Standing(columns.Status):
    """A side's state, with how many of its shares are still open if the rest are not, and why they wait."""

    def html(self, row: TradeSide) -> str:
        # The state and the due date already say the other reasons.
        if not row.waits_for or row.waits_for in (Reason.NOT_DUE, Reason.NOT_REGISTERED):
            return self._state(row)
        reason = f"{WAITS_FOR.label}: {row.waits_for.label}"
        return format_html('{}<br><span class="small muted nowrap">{}</span>', self._state(row), reason)

    def _state(self, row: TradeSide) -> str:
        if not (row.state.open and row.state.movements):
            return super().html(row)
        whole = row.state.open + sum(line.quantity for line in row.state.movements)
        part = _("%(open)s of %(whole)s") % {"open": f"{row.state.open:,}", "whole": f"{whole:,}"}
        return format_html('{} <span class="term">{}</span>', super().html(row), part)


STANDING = Standing("state", _("State"), "standing", choices=STANDINGS, tones=TONES)
AGENT = AgentCode(source="account__agent")
TRADE_TYPE = Choice("trade_type", _("Type of trade"), "trade__type", choices=TradeType)


class Clients(Texts):
    """A side's clients. A list on the screen names the one with most shares, and counts the rest."""

    css = "nowrap"

    def markup(self, value: list[str]) -> str:
        first, *others = value or ["—"]
        return format_html("{} +{}", first, len(others)) if others else format_html("{}", first)


CLIENTS = Clients(
    "clients", _("Client"), note=_("Your references for its clients. Nobody else is given them.")
)
TRADE_FIELDS = [
    TradeFolio("folio", _("Folio"), "trade__folio_sent", sort="folio"),
    Code("key", _("Key")),
    Choice("side", _("Side"), "state__side", choices=SIDES),
    Code("security", _("Security"), "trade__security__key"),
    Shares("quantity", _("Shares"), "trade__quantity", sort="quantity"),
    Price("price", _("Price"), "trade__price", sort="price"),
    Money("amount", _("Amount"), "trade__amount", sort="amount"),
    STANDING,
    Code("exchange", _("Exchange"), "trade__get_exchange_display"),
    Day("trade_date", _("Trade date"), "trade__trade_date"),
    Instant("made_at", _("Made at"), "trade__made_at"),
    AGENT,
    AgentCode("clearing_agent", _("Clearing agent"), "account__clearing_agent"),
    Day("due", _("Due date"), "trade__batch__due"),
    Choice("status", _("Registration"), "state__status", choices=wording.REGISTRATION),
    Shares("netted", _("Shares netted"), "state__netted"),
    Shares("settled", _("Shares settled"), "state__settled"),
    Shares("open", _("Shares open"), "state__open"),
    Shares("held", _("Shares held"), "state__held"),
    Choice("early_delivery", _("Early delivery"), "state__early", choices=Detour.Early),
    TRADE_TYPE,
    Choice("rejected_for", _("Why it was rejected"), "state__ground", choices=Ground),
]
# What a list of trades shows of them. The rest is on each trade's own page.
IN_BRIEF = [
    "folio",
    "side",
    "security",
    "quantity",
    "price",
    "amount",
    "state",
    "exchange",
    "trade_date",
    "agent",
    "due",
]


def trade_columns(*, all_on_page: bool) -> list[columns.Column]:
    """A trade's fields, for a route that publishes its screen's columns."""
    hidden = ["key", "netted", "settled", "open", "held"]
    linked = show_all(links={} if all_on_page else {"folio": lambda row: row.url}).over(TRADE_FIELDS)
    return [
        replace(each, on_page=each.key not in hidden if all_on_page else each.key in IN_BRIEF)
        for each in linked
    ]
