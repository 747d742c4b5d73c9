"""Putting the open shares of the trades that a mistaken split restated back as they were."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ccvportal.common import bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.money import average_price, cost
from settlement.corporate_actions.effects import SideKey, restated_sides, signed
from settlement.corporate_actions.rules import hold_before_split, left_after_offsetting
from settlement.cycles.book import Book
from settlement.cycles.rules.lots import LOT, Lots
from settlement.cycles.rules.nets import OpenRun
from settlement.models import CorporateAction, Detour, Restatement
from settlement.positions.for_margin import GONE
from settlement.words import Side


@dataclass
class _Netted:
    """One side of a netted trade. ``run`` has what is open of it now, and ``shares`` is what should be."""

    row: Restatement
    account: int
    run: OpenRun | None = None
    held: int = 0
    shares: int = 0

    @property
    def age(self) -> tuple[object, ...]:
        trade = self.row.trade
        return trade.batch.due, trade.trade_date, trade.millisecond, trade.exchange, trade.folio

    def lot(self) -> tuple[int, ...]:
        """Its newest shares, at the price that they had before the split."""
        row, trade = self.row, self.row.trade
        skipped, price = 0, average_price(row.amount, row.shares)
        # Unless an earlier split had restated them, they were the trade's last shares, at its own price.
        if abs(row.amount - cost(row.shares, trade.price)) <= 1:
            skipped, price = max(trade.quantity - row.shares, 0), trade.price
        start = skipped + row.shares - self.shares
        amount = max(0, row.amount - cost(start, price) + cost(skipped, price))
        return (
            trade.pk,
            trade.millisecond * 2 + trade.exchange,
            trade.folio,
            start,
            self.shares,
            price,
            amount,
        )


def _held(row: Restatement, held_now: int) -> int:
    return hold_before_split(held_now, (row.held, row.held_after), (row.shares, row.shares_after))


def _restore_unnetted(rows: dict[SideKey, Restatement], detours: list[Detour]) -> None:
    for detour in detours:
        sale, purchase = (rows.pop((detour.pk, side, None)) for side in (Side.SELL, Side.BUY))
        detour.restate(sale.shares, purchase.shares)
        detour.held = _held(sale, detour.held)
    bulk.save_fields(detours, ["held", "restated", "restated_purchase"])


def _is_cross(side: _Netted, other: _Netted) -> bool:
    """A held sale stays open even against its own purchase, which a claim can bring to the same account."""
    same = (side.account, side.row.shares) == (other.account, other.row.shares)
    return same and not (side.row.held or other.row.held)


def _netted_sides(book: Book, rows: dict[SideKey, Restatement], runs: list[OpenRun]) -> list[_Netted]:
    """The sides that have been netted, oldest first. A cross was extinguished, and stays so."""
    sides = {key: _Netted(row, key[2] or _account_now(row)) for key, row in rows.items()}
    for run in runs:
        for place, trade in enumerate(book.open_lots(run)["trade"].tolist()):
            side = sides[trade, Side(run.side), run.account if run.loan else None]
            side.account, side.run = run.account, side.run or run
            side.held += 0 if place else run.held
    kept = []
    for (trade, word, lender), side in sides.items():
        side.held = _held(side.row, side.held) if side.run or not side.row.shares_after else 0
        other = None if lender else sides.get((trade, Side.BUY if word == Side.SELL else Side.SELL, None))
        if side.row.shares and not (other and _is_cross(side, other)):
            kept.append(side)
    return sorted(kept, key=lambda side: side.age)


def _account_now(row: Restatement) -> int:
    detour = getattr(row.trade, "detour", None)
    return detour.account_id(Side(row.side)) if detour else row.account_id


def _offset_again(sides: list[_Netted]) -> None:
    """Leave open what netting would have left of each account's old shares."""
    by_account: dict[int, list[_Netted]] = defaultdict(list)
    for side in sides:
        side.shares = side.row.shares
        by_account[side.account] += [] if side.row.loan else [side]
    for own in by_account.values():
        free = [signed(side.row.side, side.shares - side.held) for side in own]
        for side, left in zip(own, left_after_offsetting(free), strict=True):
            side.shares = abs(left) + side.held


def _add_runs(book: Book, sides: list[_Netted], old: list[OpenRun]) -> list[OpenRun]:
    """A side goes back with the role of the run that it is in, or else with that of its fellows."""
    fellows = {(run.account, run.batch, run.side, run.loan): run for run in old if not run.held}
    together: dict[tuple[OpenRun | None, Hashable], list[_Netted]] = defaultdict(list)
    for side in (side for side in sides if side.shares):
        kind = side.account, side.row.trade.batch_id, Side(side.row.side), side.row.loan
        together[side.run or fellows.get(kind), (kind, side.held and side.row.trade_id)].append(side)
    added = []
    for (like, _kind), own in together.items():
        first, trade = own[0], own[0].row.trade
        lots: Lots = np.array([side.lot() for side in own], LOT)
        terms = 0, first.account, trade.security_id, trade.batch_id, Side(first.row.side), 0, 0
        like = like or OpenRun(*terms, due=trade.batch.due, trade_date=trade.trade_date)
        added.append(book.add_like(like, lots, held=first.held))
    return added


def restore_open_shares(stamp: Stamp, action: CorporateAction) -> None:
    """Undo a split of open shares, none of which has settled since. The caller holds the lock.

    Netting may have offset some. What its price differences, or a position left with no shares, came to
    because of the split goes back through each account's cash balance.
    """
    journal = action.restatements.select_related("trade__batch", "trade__detour").defer(
        "trade__batch__exposure"
    )
    if not (rows := restated_sides(journal)):
        return
    detours = Detour.objects.filter(trade__in=journal.values("trade")).select_related("trade")
    _restore_unnetted(rows, [each for each in detours if not each.passed or each.status in GONE])
    book = Book(stamp, action.security_id)
    old = [run for run in book.runs if run.trade_date < action.effective_on]
    sides = _netted_sides(book, rows, old)
    _offset_again(sides)
    cash: Counter[int] = Counter()
    for run in _add_runs(book, sides, old):
        cash[run.account] += signed(run.side, run.amount)
    for run in old:
        cash[run.account] -= signed(run.side, run.open_amount)
        book.retire(run)
    for account, amount in cash.items():
        book.add_cash(account, amount)
    book.save()
