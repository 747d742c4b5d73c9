"""Open positions, summed for margin (articles 323, 324 and 420)."""

from typing import Any

import numpy as np
from django.db.models import F, QuerySet

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from guarantees.margin.rules.exposure import CASH_BALANCE, Exposure, Positions
from settlement.models import Batch, CashBalance, Detour, Registration, Run, Trade
from settlement.words import Blame, Side, Status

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
    columns = bulk.fetch_integers(Trade.objects.filter(id__range=(after + 1, last)), "batch", *TERMS)
    for batch in Batch.objects.filter(pk__in=np.unique(columns[0]).tolist()):
        total = stored_exposure(batch) + exposure_of(columns[1:, columns[0] == batch.pk])
        bulk.update_rows(Batch, ["exposure"], [(total.columns.astype("<i8").tobytes(), batch.pk)])


@compiled
def _waiting_detours(last: int | None) -> QuerySet[Any]:
    waiting = Detour.objects.filter(passed=False).select_related("trade")
    waiting = waiting if last is None else waiting.filter(trade__lte=last)
    return waiting.annotate(seen=F("trade__batch__netted_to"))


@article("345")
def _detours(last: int | None) -> tuple[Exposure, set[int]]:
    """What detours change in the sums of the trades as they arrived, and the accounts answered for."""
    entries, undone, answered = [], [], set()
    for detour in _waiting_detours(last):
        trade = detour.trade
        if trade.id > detour.seen:
            undone += [
                side_entry(trade, Side.SELL, trade.seller_id),
                side_entry(trade, Side.BUY, trade.buyer_id),
            ]
        if detour.status not in GONE:
            entries.append(detoured_entry(detour, Side.BUY, detour.buyer_id))
            # Article 345: a sale that was delivered early needs no margin.
            entries += (
                [] if detour.early in DELIVERED else [detoured_entry(detour, Side.SELL, detour.seller_id)]
            )
            answered |= {detour.seller_id} if detour.seller_answered else set()
            answered |= {detour.buyer_id} if detour.buyer_answered else set()
    return Exposure.of(entries) + -Exposure.of(undone), answered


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


def open_positions(*, only_determined: bool = False) -> Positions:
    """Everything not yet settled, with the trades that no determination has seen unless told otherwise."""
    ordinary, late, answered = _due()
    batches = unnetted_batches()
    determined = determined_to() if batches or only_determined else 0
    detours, also_answered = _detours(determined if only_determined else None)
    parts = [ordinary, detours, *map(stored_exposure, batches)]
    if not only_determined and any(batch.last_trade > determined for batch in batches):
        parts.append(exposure_of(bulk.fetch_integers(Trade.objects.filter(id__gt=determined), *TERMS)))
    total = Exposure.summed(np.hstack([part.columns for part in parts]))
    return Positions(total, late, frozenset(answered | also_answered))
