"""Open positions, summed for margin (articles 323, 324 and 420)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from guarantees.margin.rules.exposure import CASH_BALANCE, Exposure, Positions
from settlement.models import Batch, CashBalance, Detour, Registration, Run, Trade
from settlement.trades.columns import trade_columns
from settlement.words import UNREGISTERED, Blame, Side, Status

TERMS = ("seller", "buyer", "security", "quantity", "amount")
GONE = (Status.REJECTED, Status.CANCELLED)
DELIVERED = (Detour.Early.LINKED, Detour.Early.MOVED)


@compiled
def _last_registration() -> QuerySet[Registration, int]:
    return Registration.objects.order_by("-last_trade").values_list("last_trade", flat=True)[:1]


def determined_to() -> int:
    """The last trade id that a determination has covered."""
    return max(_last_registration(), default=0)


def exposure_of(trades: Integers) -> Exposure:
    """The exposure of both sides of some trades, given as columns of ``TERMS``."""
    seller, buyer, security, quantity, amount = trades
    return Exposure.summed(
        np.hstack([[seller, security, -quantity, amount], [buyer, security, quantity, -amount]])
    )


def side_entry(trade: Trade, side: Side, account: int) -> tuple[int, int, int, int]:
    """One side of a trade as it arrived: account, security, shares and cash. Positive is received."""
    sign = 1 if side == Side.BUY else -1
    return account, trade.security_id, sign * trade.quantity, -sign * trade.amount


def detoured_entry(detour: Detour, side: Side, account: int) -> tuple[int, int, int, int]:
    """One side of a trade as an entry of an ``Exposure``, with the shares that any split has left it."""
    sign = 1 if side == Side.BUY else -1
    return account, detour.trade.security_id, sign * detour.shares_of(side), -sign * detour.trade.amount


def stored_exposure(batch: Batch) -> Exposure:
    """The exposure of a batch's determined trades, as ``fold_into_batches`` stored it."""
    return Exposure(*np.frombuffer(batch.exposure, "<i8").reshape(4, -1))


def fold_into_batches(after: int, last: int) -> None:
    """Add newly determined trades to their batches' sums, so that no later determination reads them again."""
    columns = trade_columns(after + 1, last, "batch", *TERMS)
    for batch in Batch.objects.filter(pk__in=np.unique(columns[0]).tolist()):
        total = stored_exposure(batch) + exposure_of(columns[1:, columns[0] == batch.pk])
        bulk.update_rows(Batch, ["exposure"], [(total.columns.astype("<i8").tobytes(), batch.pk)])


def _moved(accounts: Integers, moves: Mapping[int, int]) -> Integers:
    moved = accounts.copy()
    for old, new in moves.items():
        moved[accounts == old] = new
    return moved


@compiled
def _waiting_detours() -> QuerySet[Detour, tuple[Any, ...]]:
    waiting = Detour.objects.filter(passed=False).annotate(
        sold=Coalesce("restated", "trade__quantity"),
        bought=Coalesce("restated_purchase", "restated", "trade__quantity"),
        gone=Q(status__in=GONE),
        unregistered=Q(status__in=UNREGISTERED),
        delivered=Q(early__in=DELIVERED),
    )
    return waiting.values_list(
        *(f"trade__{term}" for term in TERMS),
        *("trade", "trade__batch__netted_to", "seller", "buyer", "sold", "bought"),
        *("gone", "unregistered", "delivered", "seller_answered", "buyer_answered"),
    )


@article("345")
def _detours(determined: int, last: int | None, moves: Mapping[int, int]) -> tuple[Exposure, set[int]]:
    """What detours change in the sums of the trades as they arrived, and the accounts answered for."""
    if not (rows := _waiting_detours()):
        return Exposure.of(), set()
    columns = np.array(rows, np.int64).T
    columns = columns if last is None else columns[:, columns[len(TERMS)] <= last]
    arrived, (trade, netted_to, seller, buyer, sold, bought) = columns[:5], columns[5:11]
    gone, unregistered, delivered, seller_answered, buyer_answered = columns[11:].astype(bool)
    arrived[:2] = np.where(trade > determined, _moved(arrived[:2], moves), arrived[:2])
    seller, buyer = (np.where(unregistered, _moved(side, moves), side) for side in (seller, buyer))
    security, amount = arrived[2], arrived[4]
    purchases = np.stack([buyer, security, bought, -amount])[:, ~gone]
    # Article 345: a sale that was delivered early needs no margin.
    sales = np.stack([seller, security, -sold, amount])[:, ~gone & ~delivered]
    answered = {*seller[seller_answered & ~gone].tolist(), *buyer[buyer_answered & ~gone].tolist()}
    undone = exposure_of(arrived[:, trade > netted_to])
    return Exposure.summed(np.hstack([purchases, sales, (-undone).columns])), answered


@compiled
def _open_runs() -> QuerySet[Run, tuple[Any, ...]]:
    runs = Run.objects.open().filter(loan=False)
    left = runs.annotate(left=F("quantity") - F("used"), sum=F("amount") - F("used_amount"))
    return left.values_list("account", "security", "side", "left", "sum", "role", "early", "answered")


def _due() -> tuple[Exposure, Exposure, set[int]]:
    """What netting took in and is still open: the ordinary, the late, and the accounts answered for."""
    ordinary, late, answered = [], [], set()
    for account, security, side, shares, amount, role, early, is_answered in _open_runs():
        entry = (
            (account, security, shares, -amount) if side == Side.BUY else (account, security, -shares, amount)
        )
        if role == Blame.LATE:
            late.append(entry)
        elif not early:
            ordinary.append(entry)
        if is_answered:
            answered.add(account)
    for account, amount, role in CashBalance.objects.values_list("account", "amount", "role"):
        (late if role == Blame.LATE else ordinary).append((account, CASH_BALANCE, 0, amount))
    return Exposure.of(ordinary), Exposure.of(late), answered


@compiled
def unnetted_batches() -> QuerySet[Batch]:
    return Batch.objects.filter(netted_to__lt=F("last_trade"))


def trades_between(after: int, last: int) -> Exposure:
    """The exposure of the trades after one id and up to another, as they arrived."""
    return exposure_of(trade_columns(after + 1, last, *TERMS))


def _summed(batches: list[Batch], detours: tuple[Exposure, set[int]], new: Exposure) -> Positions:
    ordinary, late, answered = _due()
    parts = [ordinary, detours[0], *map(stored_exposure, batches), new]
    total = Exposure.summed(np.hstack([part.columns for part in parts]))
    return Positions(total, late, frozenset(answered | detours[1]))


def open_positions(*, only_determined: bool = False) -> Positions:
    """Everything not yet settled, with the trades that no determination has seen unless told otherwise."""
    batches = unnetted_batches()
    determined = determined_to() if batches or only_determined else 0
    last = determined if only_determined else max((batch.last_trade for batch in batches), default=0)
    new = trades_between(determined, last) if last > determined else Exposure.of()
    return _summed(batches, _detours(determined, determined if only_determined else None, {}), new)


def positions_if_determined(determined: int, last: int, new: Exposure, moves: Mapping[int, int]) -> Positions:
    """The positions that a determination would value, of the trades up to ``last``.

    ``new`` is ``trades_between`` the two ids. Each unregistered side in an account of ``moves`` is counted
    in the account that it would move to.
    """
    new = Exposure(_moved(new.account, moves), new.security, new.quantity, new.amount)
    return _summed(unnetted_batches(), _detours(determined, last, moves), new)
