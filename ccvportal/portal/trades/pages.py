"""Trades, a row for each side in view, and each side's history."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, Self

from django.http import QueryDict
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.portal.positions.reasons import WAITS_FOR, add_reasons_to_sides
from ccvportal.portal.trades.export import sides_by_column
from ccvportal.portal.trades.fields import CLIENTS, TRADE_FIELDS
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.portal.trades.selection import (
    DATE_FILTERS,
    SIDES,
    TRADE_FILTERS,
    trades_asked,
    whose_clients,
)
from ccvportal.portal.trades.side_listing import SideListing, instructions_for
from ccvportal.portal.trades.sides import (
    TradeSide,
    add_allocations,
    side_at,
    sides_by_reference,
)
from ccvportal.portal.trades.state_order import StateOrder
from ccvportal.web.columns import (
    Instant,
    Money,
    Nested,
    Shares,
    Text,
)
from ccvportal.web.exports import Batches
from ccvportal.web.listings import EXPORT_BATCH
from ccvportal.web.pages import Page
from ccvportal.web.paging import Slice, ids_in_order
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import Link, Nav, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import READERS, Viewer
from settlement.positions.scope import Accounts
from settlement.trades.states import history
from settlement.words import Status


class Trades(SideListing):
    name = "trades"
    path = "trades/"
    title = _("Trades")
    lede = _(
        "One row for each purchase or sale. Open a folio for its history, or tick sales to act on several."
    )
    nav = Nav(Section.CLEARING, 10)
    empty = _("No trade has arrived from the exchanges yet.")
    api_fields = [*TRADE_FIELDS, CLIENTS]
    bulk = ["allocate-ticked", *SideListing.bulk]
    template = "trades/trades.html"
    columns = show(
        *("folio", "side", "security", "clients", "quantity", "price", "amount", "state"),
        *("exchange", "made_at", "agent", "due"),
        links={"folio": lambda row: row.url},
    )
    filters = TRADE_FILTERS
    api_sorts = {"made_at": "millisecond", "security": "security__key", "state": "pk"}

    def ask(self, query: QueryDict) -> Self:
        super().ask(query)
        self.params |= whose_clients(self.viewer.agent, self.params)
        return self

    def row_key(self, row: TradeSide) -> str | None:
        return row.key if self.is_own(row) and row.state.status != Status.CANCELLED else super().row_key(row)

    def trades(self) -> Any:
        return trades_asked(self.params, self.accounts)

    def ordering(self) -> list[str]:
        order = super().ordering()
        by_time = order[0].endswith("millisecond")
        return [order[0].replace("millisecond", "trade_date"), *order] if by_time else order

    def _is_by_state(self) -> bool:
        return self.query.get("sort", "").removeprefix("-") == "state" and not self.form.errors

    def slice(self, cursor: str | None, size: int) -> Slice:
        if not self._is_by_state():
            return super().slice(cursor, size)
        # It finds each state by itself, and `enrich` drops those that were not asked for.
        order = StateOrder(
            self._matching({**self.params, "state": ""}), self.accounts, self.params, self.enrich
        )
        return order.page(cursor, size, descending=self.query["sort"] == "-state")

    def batches(self) -> Iterator[list[Any]]:
        if not self._is_by_state():
            yield from super().batches()
            return
        page = self.slice(None, EXPORT_BATCH)
        yield page.rows
        while page.next:
            page = self.slice(page.next, EXPORT_BATCH)
            yield page.rows

    def export_batches(self) -> Batches:
        if self._is_by_state() or self.params["client"]:
            return self.batches()
        trades = ids_in_order(self.found, self.ordering())
        return sides_by_column(trades, self.accounts, self.stands_as_asked, self.viewer.agent)

    def _asked(self) -> dict[str, str]:
        return {name: str(self.query[name]) for name in self.filters if self.query.get(name)}

    def get_buttons(self) -> Iterable[str | Link]:
        return [
            Link("trade-totals", self._asked()),
            "comparisons",
            Link("hold-from-file", {}, _("Hold or release from a file")),
        ]

    def context(self) -> dict[str, Any]:
        """Totals read every trade that matches, so only a list of some days fetches them unasked."""
        is_bounded = not self.form.errors and not self._asked().keys().isdisjoint(DATE_FILTERS)
        return {"totals": url("trade-totals", **self._asked()) if is_bounded else None}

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
        CLIENTS,
        WAITS_FOR,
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
    fields = show_all(without=["key", "netted", "settled", "open", "held", "history", "clients", "waits_for"])

    def load(self) -> TradeSide:
        sides = add_allocations(self.viewer, [side_at(self.viewer, **self.kwargs)])
        add_reasons_to_sides(self.viewer, sides)
        return sides[0]

    def heading(self) -> str:
        trade = self.object.trade
        return f"{SIDES[self.object.state.side]} {trade.folio_sent} · {trade.security.key}"

    def get_buttons(self) -> Iterable[str | Link]:
        return [*instructions_for(self.object, clock.today()), "allocate-trade", "claim-trade"]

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
        for side in add_allocations(viewer, sides_by_reference(viewer, text)):
            trade = side.trade
            shares = f"{trade.quantity:,} {trade.security.key}"
            detail = f"{side.account.agent} · {side.state.side.label} · {shares}"
            yield Hit(trade.key, side.url, " · ".join([detail, *side.clients[:3]]))
