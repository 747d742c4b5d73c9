"""Moving one side of a trade to another account after netting has taken it in (article 334).

Whatever netting did with the side is undone by new movements. The trades that it was offset against are open
again, and their price difference is reversed, so both accounts stand as if it had been registered rightly.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.rulebook.parameters import parameters_on
from settlement.cycles.book import Book, runs_of
from settlement.cycles.netting import offset_in
from settlement.cycles.rules.lots import Lots, cut
from settlement.cycles.rules.nets import OpenRun
from settlement.models import CorporateAction, Detour, Movement, Run
from settlement.registration.rules.claims import Span, last_shares, overlaps, without
from settlement.words import Outcome, Side

NETTED = (Outcome.OFFSET, Outcome.CROSSED)


@dataclass
class _Run:
    """A run, open or not: which of its shares are the trade's, which stand netted, and which have settled."""

    run: OpenRun
    lots: Lots
    own: list[Span]
    netted: list[Span] = field(default_factory=list)
    settled: list[Span] = field(default_factory=list)

    @property
    def own_open(self) -> list[Span]:
        return overlaps(self.own, [(self.run.used, self.run.quantity)])


def _netting_is_final(netted_at: datetime, now: datetime) -> bool:
    """Netted shares count as settled once that day's cycles are over."""
    return now >= parameters_on(local(netted_at).date()).instant("agents_late_time")


def _restated_at(detour: Detour) -> list[datetime]:
    """When splits of the security were applied or reversed. What was netted before is in other shares."""
    splits = CorporateAction.objects.filter(
        security=detour.trade.security_id, kind=CorporateAction.Kind.SPLIT, applied_at__isnull=False
    )
    return [at for both in splits.values_list("applied_at", "undone_at") for at in both if at]


def _runs(detour: Detour, side: Side, now: datetime) -> list[_Run]:
    """The runs of the side's account and security that may hold the trade, or were netted today."""
    of_position = Run.objects.filter(
        account=detour.account_id(side), security=detour.trade.security_id, loan=False
    )
    today = Movement.objects.filter(date=local(now).date(), account=detour.account_id(side), kind__in=NETTED)
    rows = of_position.filter(batch=detour.trade.batch_id) | of_position.filter(pk__in=today.values("run"))
    found = {}
    for run, lots in runs_of(rows):
        ends = lots["quantity"].cumsum()
        mine = np.flatnonzero(lots["trade"] == detour.pk) if run.side in (side, Side.CROSS) else ()
        found[run.id] = _Run(run, lots, [(int(ends[i] - lots[i]["quantity"]), int(ends[i])) for i in mine])
    undone, restated = defaultdict(list), _restated_at(detour)
    for movement in Movement.objects.filter(run__in=found).exclude(kind=Outcome.RESTATED).order_by("-id"):
        each = found[movement.run_id or 0]
        span = (movement.first_share, movement.first_share + abs(movement.quantity))
        if movement.undoes(each.run.side):
            undone[each.run.id].append(span)
        else:
            provisional = movement.kind in NETTED and not _netting_is_final(movement.at, now)
            provisional &= not any(movement.at < at for at in restated)
            (each.netted if provisional else each.settled).extend(without([span], undone[each.run.id]))
    return list(found.values())


@article("334")
def is_unsettled(detour: Detour, side: Side, now: datetime) -> bool:
    """Whether none of a netted side's shares has settled, so that it can still change accounts."""
    runs = _runs(detour, side, now)
    left = any(each.own_open or overlaps(each.own, each.netted) for each in runs)
    return left and not any(overlaps(each.own, each.settled) for each in runs)


def _reopen(book: Book, each: _Run, spans: list[Span]) -> Iterator[Lots]:
    for start, end in spans:
        lots = cut(each.lots, start, end)
        book.undo_netting(each.run, start, lots)
        yield lots


def _reopen_opposite(book: Book, runs: list[_Run], side: Side, shares: int) -> None:
    """Open again that many of the shares that were offset against this side. The newest go back first."""
    opposite = [each for each in runs if each.run.side not in (side, Side.CROSS) and each.netted]
    for each in sorted(opposite, key=lambda each: (each.run.due, each.run.trade_date, each.run.id))[::-1]:
        spans = last_shares(each.netted, shares)
        for lots in _reopen(book, each, spans):
            shares -= book.add_like(each.run, lots).quantity


@article("334")
def move_netted_side(stamp: Stamp, detour: Detour, side: Side, account: int, *, keep_hold: bool) -> None:
    """Give an unsettled side's shares to another account, and net both again. The caller holds the lock."""
    book, runs, offset = Book(stamp), _runs(detour, side, stamp.at), 0
    still_open = {run.id: run for run in book.runs}
    theirs: dict[str, Any] = {"account": account, "side": side, "early": False, "answered": False}
    for each in runs:
        for lots in _reopen(book, each, overlaps(each.own, each.netted)):
            moved = book.add_like(each.run, lots, **theirs)
            if each.run.side == Side.CROSS:
                book.add_like(each.run, lots, side=Side.SELL if side == Side.BUY else Side.BUY)
            else:
                offset += moved.quantity
        if each.own_open:
            run = still_open[each.run.id]
            lots, held = book.open_lots(run), run.held
            own = lots["trade"] == detour.pk
            book.retire(run)
            book.add_like(run, lots[own], held=held if keep_hold else 0, **theirs)
            if not own.all():
                book.add_like(run, lots[~own])
    _reopen_opposite(book, runs, side, offset)
    offset_in(book)
    book.save()
