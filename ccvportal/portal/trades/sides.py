"""One side of a trade, as pages show it and as instructions name it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.utils.translation import gettext as _

from ccvportal.agents.models import PositionAccount
from ccvportal.allocations.models import Allocation
from ccvportal.allocations.queries import allocations_by_side
from ccvportal.common.compiled import compiled
from ccvportal.common.refusals import Refusal
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.models import Trade
from settlement.positions.rules import Reason
from settlement.positions.scope import Accounts
from settlement.trades.detours import (
    UNREGISTERED,
    ambiguous_folio,
    latest_by_references,
    latest_named,
    trades_by_reference,
)
from settlement.trades.exchanges import Exchange
from settlement.trades.states import SideState, side_states
from settlement.words import Side, Status

HELD = "held"


@dataclass
class TradeSide:
    state: SideState
    account: PositionAccount
    # Only for the agent that traded it, by `add_allocations`.
    allocations: list[Allocation] = field(default_factory=list)
    # Only where it is shown, by `add_reasons_to_sides`.
    waits_for: Reason | None = None

    @property
    def clients(self) -> list[str]:
        return [each.client.reference for each in self.allocations]

    @property
    def unallocated(self) -> int:
        return self.trade.quantity - sum(each.quantity for each in self.allocations)

    @property
    def trade(self) -> Trade:
        return self.state.trade

    @property
    def key(self) -> str:
        return f"{self.trade.key}/{self.state.side}"

    @property
    def place(self) -> dict[str, Any]:
        return place_of(self.trade, self.state.side)

    @property
    def url(self) -> str:
        return url("trade", **self.place)

    @property
    def standing(self) -> str:
        """The word shown for a side: its status until it is registered, and then how far it has settled."""
        state = self.state
        held = HELD if state.held and state.progress else ""
        return (state.role if state.open else "") or held or state.progress or state.status

    @property
    def is_cross(self) -> bool:
        return self.trade.seller_id == self.trade.buyer_id == self.account.pk

    @property
    def is_open_sale(self) -> bool:
        return self.state.side == Side.SELL and self.state.open > 0 and not self.is_cross

    @property
    def is_netted(self) -> bool:
        return self.state.progress is not None and self.trade.pk <= self.trade.batch.netted_to

    @property
    def is_unregistered(self) -> bool:
        return self.state.status in (*UNREGISTERED, Status.PENDING_WITH_GUARANTEE)


def place_of(trade: Trade, side: str) -> dict[str, Any]:
    return {
        "exchange": Exchange(trade.exchange).label,
        "day": trade.trade_date,
        "folio": trade.label or trade.folio,
        "side": str(side),
    }


def with_terms(trades: Any) -> Any:
    return trades.select_related("security", "batch").defer("batch__exposure")


@compiled
def _accounts(ids: tuple[int, ...] | None) -> QuerySet[PositionAccount]:
    rows = PositionAccount.objects.select_related("agent", "clearing_agent")
    return rows.filter(pk__in=ids) if ids else rows


def sides_of(trades: Sequence[Trade], accounts: Accounts) -> list[TradeSide]:
    owners = {account.pk: account for account in _accounts(None if accounts is None else tuple(accounts))}
    return [TradeSide(state, owners[state.account]) for state in side_states(trades, accounts)]


def add_allocations(viewer: Viewer, sides: list[TradeSide]) -> list[TradeSide]:
    """Give the viewer's own sides their clients. Staff, and an agent's clearing agent, are given none."""
    if viewer.agent and (own := [side for side in sides if side.account.agent_id == viewer.agent.pk]):
        found = allocations_by_side(viewer.agent, (side.trade.pk for side in own))
        for side in own:
            side.allocations = found[side.trade.pk, side.state.side]
    return sides


def sides_by_reference(viewer: Viewer, reference: str) -> list[TradeSide]:
    """The sides that a folio or an exchange/date/folio names, in their latest revision, newest first."""
    latest = latest_named(with_terms(trades_by_reference(reference)), reference)
    return sides_of(sorted(latest, key=lambda trade: -trade.pk), accounts_of(viewer))


def side_at(viewer: Viewer, exchange: str, day: Any, folio: int | str, side: str) -> TradeSide:
    found = [
        each for each in sides_by_reference(viewer, f"{exchange}/{day}/{folio}") if each.state.side == side
    ]
    if not found:
        raise Http404
    if len(found) > 1:
        raise ambiguous_folio(each.trade.key for each in found)
    return found[0]


def _reference_and_side(key: str, only: str) -> tuple[str, str]:
    reference, _slash, side = key.rpartition("/")
    return (reference, side) if side in (Side.SELL, Side.BUY) else (key, only)


def named_sides(viewer: Viewer, keys: Sequence[str], only: str = "") -> list[TradeSide]:
    """The one side that each folio or exchange/date/folio names. Either may end in /sell or /buy."""
    asked = {key: _reference_and_side(key, only) for key in keys}
    trades = latest_by_references(with_terms(Trade.objects), {pair[0] for pair in asked.values()})
    in_view = defaultdict(list)
    for each in sides_of(list({one for own in trades.values() for one in own}), accounts_of(viewer)):
        in_view[each.trade.pk].append(each)
    named = []
    for key, (reference, side) in asked.items():
        newest_first = sorted((trade.pk for trade in trades[reference]), reverse=True)
        found = [each for trade in newest_first for each in in_view[trade] if side in ("", each.state.side)]
        if not found:
            raise Refusal("unknown_trade", _("You have no trade %(key)s.") % {"key": key})
        if len(found) > 1:
            raise ambiguous_folio(each.key for each in found)
        if only and side != only:
            raise Refusal("not_a_sale", _("%(key)s is a purchase. Choose only sales.") % {"key": key})
        named += found
    return named


def named_side(viewer: Viewer, key: str, only: str = "") -> TradeSide:
    return named_sides(viewer, [key], only)[0]
