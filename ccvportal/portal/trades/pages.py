"""Trades, a row for each side in view, and each side's history."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Max, Min, Q
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.portal.trades.folios import FOLIO_FILTERS, TradeFolio, with_folio_asked
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.portal.trades.sides import HELD, TradeSide, side_at, sides_by_reference, sides_of, with_terms
from ccvportal.portal.trades.state_filter import OUTCOMES, STATES, is_in, may_be_in
from ccvportal.web import columns
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Instant,
    Money,
    Nested,
    Price,
    Shares,
    Text,
)
from ccvportal.web.filters import agent_filter, choice_filter, day_filter, security_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.paging import Slice
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import Link, Nav, Object, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import READERS, Viewer
from settlement.models import Batch, Detour, Trade
from settlement.positions.for_margin import determined_to
from settlement.positions.scope import Accounts, has_side
from settlement.trades.states import Progress, history
from settlement.words import Blame, Ground, Side, Status, TradeType

SIDES = {Side.BUY: Side.BUY.label, Side.SELL: Side.SELL.label}
STANDINGS = dict([*Status.choices, *Progress.choices, *Blame.choices, (HELD, _("Held"))])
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
    """A side's state, with how many of its shares are still open if the rest are not."""

    def html(self, row: TradeSide) -> str:
        if not (row.state.open and row.state.movements):
            return super().html(row)
        whole = row.state.open + sum(line.quantity for line in row.state.movements)
        part = _("%(open)s of %(whole)s") % {"open": f"{row.state.open:,}", "whole": f"{whole:,}"}
        return format_html('{} <span class="small nowrap">{}</span>', super().html(row), part)


STANDING = Standing("state", _("State"), "standing", choices=STANDINGS, tones=TONES)
AGENT = AgentCode(source="account__agent")
TRADE_TYPE = Choice("trade_type", _("Type of trade"), "trade__type", choices=TradeType)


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
    Choice("status", _("Registration"), "state__status", choices=Status),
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


def _has_status(side: Side, status: str | None) -> Q:
    short = "detour__seller_short" if side == Side.SELL else "detour__buyer_short"
    if status in (Status.PENDING_WITH_GUARANTEE, Status.PENDING_WITHOUT_GUARANTEE):
        pending = Status.PENDING_WITHOUT_GUARANTEE
        return Q((short, status == pending), detour__status=pending)
    if status in (Status.ASSIGNED, Status.REGISTERED):
        plain = Q(("pk__gt" if status == Status.ASSIGNED else "pk__lte", determined_to()), detour=None)
        return plain | Q(detour__status=status)
    return Q(detour__status=status) if status else Q()


def due_on(day: date) -> Any:
    """The trades due on a day, found by primary key, since the due date has no index among trades."""
    batches = Batch.objects.filter(due=day)
    ids = batches.aggregate(first=Min("first_trade", default=0), last=Max("last_trade", default=0))
    return Trade.objects.filter(id__range=(ids["first"], ids["last"]), batch__in=batches)


def instructions_for(side: TradeSide, today: date) -> Iterator[Link]:
    chosen = {"selection": side.key, "next": side.url}
    if side.is_open_sale and not side.is_netted and side.state.held < side.state.open:
        yield Link("hold-sales", chosen)
    if side.state.held:
        yield Link("release-sales", chosen)
    if side.is_open_sale and not side.state.early and side.trade.batch.due > today:
        yield Link("deliver-early", chosen)
    if side.is_unregistered:
        yield Link("reassign-trades", chosen)


class SideListing(Listing[Any, Object]):
    """Pages over trades, and shows each as its sides that are in `accounts`."""

    roles = READERS
    owner = SCOPED
    large = True
    order = ["-pk"]
    bulk = ["hold-sales", "release-sales", "deliver-early", "reassign-trades"]
    accounts: Accounts

    def trades(self) -> Any:
        raise NotImplementedError

    def _sides(self) -> list[Side]:
        return [Side(self.params["side"])] if self.params.get("side") else [Side.SELL, Side.BUY]

    def rows(self) -> Any:
        status, state = self.params.get("status"), self.params.get("state")
        either = [
            has_side(side, self.accounts)
            & _has_status(side, status)
            & may_be_in(state, side, self.accounts, self.params.get("security"))
            for side in self._sides()
        ]
        return with_terms(self.trades().filter(Q(*either, _connector=Q.OR))).select_related("detour")

    def enrich(self, rows: list[Any]) -> list[TradeSide]:
        wanted = self.params.get("status")
        sides = sides_of(rows, self.accounts)
        return [
            each
            for each in sides
            if each.state.side in self._sides()
            and wanted in (None, "", each.state.status)
            and is_in(self.params.get("state"), each)
        ]

    def sift(self, rows: list[Any]) -> list[Any]:
        if self.params.get("state") not in OUTCOMES:
            return rows
        return list(dict.fromkeys(side.trade for side in self.enrich(rows)))

    def _rows_of(self, trade: Trade) -> int:
        accounts = getattr(trade, "detour", trade)
        own = {Side.SELL: accounts.seller_id, Side.BUY: accounts.buyer_id}
        return sum(self.accounts is None or own[side] in self.accounts for side in self._sides())

    def plain_slice(self, cursor: str | None, size: int) -> Slice:
        """One page of trades. Both sides of a trade stay on it, so it takes fewer where both are in view."""
        both = self.accounts is None and len(self._sides()) == 2
        page = super().plain_slice(cursor, max(size // 2, 1) if both else size)
        if sum(map(self._rows_of, page.rows)) > size > 1:
            page = super().plain_slice(cursor, size // 2)
        return page

    def row_key(self, row: TradeSide) -> str | None:
        return row.key if row.is_open_sale or row.is_unregistered else None


class Trades(SideListing):
    name = "trades"
    path = "trades/"
    title = _("Trades")
    lede = _(
        "One row for each purchase or sale. Open a folio for its history, or tick sales to act on several."
    )
    nav = Nav(Section.CLEARING, 10)
    empty = _("No trade has arrived from the exchanges yet.")
    api_fields = TRADE_FIELDS
    columns = show(*IN_BRIEF, links={"folio": lambda row: row.url})
    filters = {
        "trade_date": day_filter("", _("Trade date")),
        "due": day_filter("", _("Due date")),
        "agent": agent_filter(""),
        "security": security_filter(),
        "side": choice_filter("", _("Side"), SIDES),
        "state": choice_filter("", _("State"), STATES),
        "status": choice_filter("", _("Registration"), Status),
        **FOLIO_FILTERS,
    }

    def trades(self) -> Any:
        rows = due_on(self.params["due"]) if self.params["due"] else Trade.objects.all()
        rows = with_folio_asked(rows, self.params)
        return rows.made_on(self.params["trade_date"]) if self.params["trade_date"] else rows

    @cached_property
    def accounts(self) -> Accounts:  # type: ignore[override]
        return accounts_of(self.viewer, self.params.get("agent"))

    @cached_property
    def today(self) -> date:
        return clock.today()

    def row_buttons(self, row: TradeSide) -> Iterable[Link]:
        if self.viewer.agent:
            for link in instructions_for(row, self.today):
                if link.route in ("hold-sales", "release-sales"):
                    yield Link(link.route, {**link.values, "next": self.request.get_full_path()})


class TradePage(Page[TradeSide]):
    name = "trade"
    may_be_text = "folio"
    path = "trades/<str:exchange>/<day:day>/<int:folio>/<str:side>/"
    title = _("Trade")
    roles = READERS
    parent = "trades"
    template = "trades/trade.html"
    api_fields = [
        *TRADE_FIELDS,
        Nested(
            "history",
            _("History"),
            lambda side: history(side.state),
            columns=[
                Instant("at", _("When")),
                Text("label", _("What happened")),
                Shares("quantity", _("Shares")),
                Money("amount", _("Amount")),
            ],
        ),
    ]
    fields = show_all(without=["key", "netted", "settled", "open", "held", "history"])

    def load(self) -> TradeSide:
        return side_at(self.viewer, **self.kwargs)

    def heading(self) -> str:
        trade = self.object.trade
        return f"{SIDES[self.object.state.side]} {trade.folio_sent} · {trade.security.key}"

    def get_buttons(self) -> Iterable[str | Link]:
        return [*instructions_for(self.object, clock.today()), "claim-trade"]

    def context(self) -> dict[str, Any]:
        side = self.object
        clearer = side.account.clearing_agent
        position = {"agent": side.account.agent.code, "clearing_agent": clearer.code if clearer else "-"}
        return {
            "history": history(side.state),
            "position": url(
                "position", due=side.trade.batch.due, security=side.trade.security.key, **position
            ),
        }


class TradeFinder(Finder):
    name = "trades"
    title = _("Trades")
    roles = READERS

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        for side in sides_by_reference(viewer, text):
            trade = side.trade
            shares = f"{trade.quantity:,} {trade.security.key}"
            detail = f"{side.account.agent} · {side.state.side.label} · {shares}"
            yield Hit(trade.key, side.url, detail)
