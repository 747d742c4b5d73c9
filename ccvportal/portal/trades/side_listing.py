"""What lists of trades share: they page over trades, and show each side in view with its instructions."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Q

from ccvportal.allocations.models import Client
from ccvportal.allocations.naming import is_no_client
from ccvportal.portal.positions.reasons import add_reasons_to_sides
from ccvportal.portal.trades.selection import (
    side_matches,
    sides_asked,
)
from ccvportal.portal.trades.sides import (
    TradeSide,
    add_allocations,
    sides_of,
    with_terms,
)
from ccvportal.portal.trades.state_filter import OUTCOMES, is_in
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.paging import Slice
from ccvportal.web.routes import Link, Object
from ccvportal.web.viewer import READERS
from settlement.models import Trade
from settlement.positions.scope import Accounts
from settlement.words import Side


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
    # Why a side waits changes with balances, which `changed_since` does not follow, so it is for screens.
    with_reasons = False

    def trades(self) -> Any:
        raise NotImplementedError

    def left_out(self) -> set[str]:
        has_clients = self.viewer.agent and Client.objects.filter(agent=self.viewer.agent).exists()
        # The client takes the exchange's place, so that a row still fits the screen.
        return {"exchange"} if has_clients else {"client", "clients"}

    def _sides(self) -> list[Side]:
        return sides_asked(self.params)

    def rows(self) -> Any:
        return self._matching(self.params)

    def _matching(self, asked: dict[str, Any]) -> Any:
        either = [side_matches(side, self.accounts, asked) for side in self._sides()]
        return with_terms(self.trades().filter(Q(*either, _connector=Q.OR))).select_related("detour")

    def table_context(self, *, embedded: bool) -> dict[str, Any]:
        self.with_reasons = True
        return super().table_context(embedded=embedded)

    def enrich(self, rows: list[Any]) -> list[TradeSide]:
        sides = self._sides_wanted(rows)
        if self.with_reasons:
            add_reasons_to_sides(self.viewer, sides)
        return sides

    def _sides_wanted(self, rows: list[Any]) -> list[TradeSide]:
        sides = add_allocations(self.viewer, sides_of(rows, self.accounts))
        return [each for each in sides if self.stands_as_asked(each) and self._is_of_client(each)]

    def stands_as_asked(self, side: TradeSide) -> bool:
        return (
            side.state.side in self._sides()
            and self.params.get("status") in (None, "", side.state.status)
            and is_in(self.params.get("state"), side)
        )

    def _is_of_client(self, side: TradeSide) -> bool:
        if not (wanted := self.params.get("client")):
            return True
        if is_no_client(wanted):
            return self.is_own(side) and side.unallocated > 0
        return any(reference in self.params["clients"] for reference in side.clients)

    def is_own(self, side: TradeSide) -> bool:
        return side.account.agent == self.viewer.agent

    def sift(self, rows: list[Any]) -> list[Any]:
        if self.params.get("state") not in OUTCOMES:
            return rows
        return list(dict.fromkeys(side.trade for side in self._sides_wanted(rows)))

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
