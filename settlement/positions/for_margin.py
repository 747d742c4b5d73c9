"""Open positions, summed for margin (articles 323, 324 and 420)."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from django.db.models import BigIntegerField, Case, F, Q, QuerySet, When
from numpy.typing import NDArray

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers, distinct
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from guarantees.margin.rules.exposure import CASH_BALANCE, Exposure, Positions
from settlement.cycles.book import kept_runs
from settlement.models import Batch, CashBalance, Detour, Registration, Run, Trade
from settlement.trades.columns import trade_columns
from settlement.trades.detour_columns import Detours, as_they_arrived, moved
from settlement.words import Blame, Side, Status

TERMS = ("seller", "buyer", "security", "quantity", "amount")
FIGURES = attrgetter("account", "security", "side", "open", "open_amount", "role", "early", "answered")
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
    sides = zip((seller, security, -quantity, amount), (buyer, security, quantity, -amount), strict=True)
    return Exposure.summed(map(np.concatenate, sides))


def side_entry(trade: Trade, side: Side, account: int) -> tuple[int, int, int, int]:
    """One side of a trade as it arrived: account, security, shares and cash. Positive is received."""
    sign = 1 if side == Side.BUY else -1
    return account, trade.security_id, sign * trade.quantity, -sign * trade.amount


def detoured_entry(detour: Detour, side: Side, account: int) -> tuple[int, int, int, int]:
    """One side of a trade as an entry of an ``Exposure``, with the shares that any split has left it."""
    sign = 1 if side == Side.BUY else -1
    return account, detour.trade.security_id, sign * detour.shares_of(side), -sign * detour.trade.amount


def _unpacked(exposure: bytes | memoryview) -> Exposure:
    return Exposure(*np.frombuffer(exposure, "<i8").reshape(4, -1))


def stored_exposure(batch: Batch) -> Exposure:
    """The exposure of a batch's determined trades, as ``fold_into_batches`` stored it."""
    return _unpacked(batch.exposure)


def fold_into_batches(after: int, last: int) -> None:
    """Add newly determined trades to their batches' sums, so that no later determination reads them again."""
    columns = trade_columns(after + 1, last, "batch", *TERMS)
    batches = Batch.objects.filter(pk__in=distinct(columns[0]))
    for batch, stored in list(bulk.fetch_bytes(batches, "exposure")):
        own = columns[0] == batch
        total = _unpacked(stored) + exposure_of(columns[1:] if own.all() else columns[1:, own])
        bulk.update_rows(Batch, ["exposure"], [(total.columns.astype("<i8").tobytes(), batch)])


@compiled
def _a_waiting_detour(statuses: tuple[Status, ...]) -> QuerySet[Detour, tuple[int]]:
    # Ordering by status makes PostgreSQL use the small index of those that wait.
    return Detour.objects.filter(passed=False, status__in=statuses).order_by("status").values_list("pk")[:1]


def any_detour_waits(statuses: tuple[Status, ...] = tuple(Status)) -> bool:
    """Whether netting has yet to pass a detour in one of these. On most days there is none."""
    return bool(_a_waiting_detour(statuses))


def waiting_detours(which: Q, statuses: tuple[Status, ...] = tuple(Status)) -> Detours:
    """The detours that netting has yet to pass."""
    if not any_detour_waits(statuses):
        return Detours.none()
    in_status = Q(status__in=statuses) if len(statuses) < len(Status) else Q()
    return Detours.of(Detour.objects.filter(which, in_status, passed=False))


def _in_a_sum(batches: list[Batch], trade: Integers, batch: Integers) -> NDArray[np.bool_]:
    """Which of these trades, given with their batches, count in the sums of one that is not yet netted."""
    found = np.zeros(len(trade), bool)
    for each in batches:
        found |= (batch == each.pk) & (trade > each.netted_to)
    return found


def _not_as_summed(seen: Q, batches: list[Batch], moves: Mapping[int, int]) -> Detours:
    """The detours that margin has to read. A trade that is only pending or held counts as it arrived."""
    if not any_detour_waits():
        return Detours.none()
    plain = Q(restated=None, restated_purchase=None, seller_answered=False, buyer_answered=False)
    plain &= ~Q(status__in=GONE) & ~Q(early__in=DELIVERED) & ~Q(seller__in=moves) & ~Q(buyer__in=moves)
    waiting = Detour.objects.filter(seen, passed=False)
    # One that is not plain is given no seller, and so differs from its trade.
    seller = Case(When(plain, then="seller"), default=0, output_field=BigIntegerField())
    now = bulk.fetch_integers(waiting.annotate(plain_seller=seller), "pk", "plain_seller", "buyer")
    now = now[:, np.argsort(now[0])]
    batch, *sides = as_they_arrived(now[0], "batch", "seller", "buyer")[1:]
    differ = now[0, (now[1:] != sides).any(axis=0) | ~_in_a_sum(batches, now[0], batch)]
    if len(differ) < len(batch):
        waiting = waiting.filter(pk__in=bulk.among(differ.tolist()))
    return Detours.of(waiting) if len(differ) else Detours.none()


@article("345")
def _detours(
    batches: list[Batch], determined: int, last: int | None, moves: Mapping[int, int]
) -> tuple[Exposure, set[int]]:
    """What detours change in the sums of the trades as they arrived, and the accounts answered for."""
    seen = Q() if last is None else Q(pk__lte=last)
    if not (rows := _not_as_summed(seen, batches, moves).assigned_afresh(moves)):
        return Exposure.of(), set()
    live = ~rows.in_status(GONE)
    purchases = np.stack([rows.buyer, rows.security, rows.bought, -rows.amount])[:, live]
    # Article 345: a sale that was delivered early needs no margin.
    at_risk = live & ~rows.in_early_state(DELIVERED)
    sales = np.stack([rows.seller, rows.security, -rows.sold, rows.amount])[:, at_risk]
    answered = {
        *rows.seller[live & (rows.seller_answered > 0)].tolist(),
        *rows.buyer[live & (rows.buyer_answered > 0)].tolist(),
    }
    arrived = np.stack([rows.first_seller, rows.first_buyer, rows.security, rows.quantity, rows.amount])
    arrived[:2] = np.where(rows.trade > determined, moved(arrived[:2], moves), arrived[:2])
    undone = exposure_of(arrived[:, _in_a_sum(batches, rows.trade, rows.batch)])
    return Exposure.summed(np.hstack([purchases, sales, (-undone).columns])), answered


@compiled
def _open_runs() -> QuerySet[Run, tuple[Any, ...]]:
    runs = Run.objects.open().filter(loan=False)
    left = runs.annotate(left=F("quantity") - F("used"), sum=F("amount") - F("used_amount"))
    return left.values_list("account", "security", "side", "left", "sum", "role", "early", "answered")


def _open_figures() -> list[tuple[Any, ...]]:
    if (runs := kept_runs()) is not None:
        return [FIGURES(run) for run in runs if not run.loan]
    return _open_runs()


def _due() -> tuple[Exposure, Exposure, set[int]]:
    """What netting took in and is still open: the ordinary, the late, and the accounts answered for."""
    ordinary, late, answered = [], [], set()
    for account, security, side, shares, amount, role, early, is_answered in _open_figures():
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
    return _summed(batches, _detours(batches, determined, determined if only_determined else None, {}), new)


def positions_if_determined(determined: int, last: int, new: Exposure, moves: Mapping[int, int]) -> Positions:
    """The positions that a determination would value, of the trades up to ``last``.

    ``new`` is ``trades_between`` the two ids. Each unregistered side in an account of ``moves`` is counted
    in the account that it would move to.
    """
    new = Exposure(moved(new.account, moves), new.security, new.quantity, new.amount)
    batches = unnetted_batches()
    return _summed(batches, _detours(batches, determined, last, moves), new)
