"""Which trades have changed since a bookmark, for a broker that keeps its own copy of them.

A time cannot be the bookmark: an input is stamped when it arrives, and may be written after a poll that
began later. Ids are given under the one lock, so they rise in the order in which readers come to see them.
"""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Max, Min, Q, QuerySet

from ccvportal.common import bulk, clock
from ccvportal.common.arrays import Integers
from ccvportal.common.lock import snapshot
from settlement.cycles.rules.lots import unpack_all
from settlement.models import Batch, Detour, Movement, Registration, Run, Trade, TradeChange, TradeLoad
from settlement.positions.for_margin import determined_to
from settlement.positions.scope import Accounts, of_accounts
from settlement.trades.states import open_lots
from settlement.words import Side


class Bookmark(NamedTuple):
    """The last trade received, the last one determined, the last movement and the last change."""

    received: int
    determined: int
    movement: int
    change: int

    def __str__(self) -> str:
        return "-".join(map(str, self))


def _last_id(rows: QuerySet[Any]) -> int:
    return rows.aggregate(last=Max("pk", default=0))["last"]


def bookmark_now() -> Bookmark:
    with snapshot():
        received, moved, changed = (_last_id(model.objects.all()) for model in (Trade, Movement, TradeChange))
        return Bookmark(received, determined_to(), moved, changed)


def bookmark_before(moment: datetime) -> Bookmark:
    """A bookmark that leaves ahead of it everything stamped at that moment or later."""
    now = bookmark_now()
    load = TradeLoad.objects.filter(at__gte=moment).aggregate(first=Min("first_trade"))["first"]
    determined = Registration.objects.filter(at__lt=moment).aggregate(last=Max("last_trade", default=0))
    later = Movement.objects.filter(date__gte=clock.local(moment).date(), at__gte=moment)
    movement = later.aggregate(first=Min("pk"))["first"]
    return Bookmark(
        load - 1 if load else now.received,
        determined["last"],
        movement - 1 if movement else now.movement,
        _last_id(TradeChange.objects.filter(at__lt=moment)),
    )


def trades_moved_by(movements: QuerySet[Movement]) -> Integers:
    """The ids of the trades whose shares these movements took out of their runs. A loan is no trade."""
    run, first, shares = bulk.fetch_integers(movements.exclude(run=None), "run", "first_share", "quantity")
    runs = Run.objects.filter(pk__in=bulk.among(np.unique(run).tolist()), loan=False)
    packed = dict(sorted(bulk.fetch_bytes(runs, "lots")))
    ids, (lots, sizes) = np.array(list(packed), np.int64), unpack_all(list(packed.values()))
    wanted = np.isin(run, ids) & (shares != 0)
    # Laid end to end, the runs are one line of shares, of which each movement took a stretch.
    edges = np.concatenate([[0], lots["quantity"].cumsum()])
    run_starts = edges[np.cumsum([0, *sizes])]
    start = run_starts[ids.searchsorted(run[wanted])] + first[wanted]
    covering = np.zeros(len(edges), np.int64)
    np.add.at(covering, edges.searchsorted(start, "right") - 1, 1)
    np.add.at(covering, edges.searchsorted(start + np.abs(shares[wanted])), -1)
    return np.unique(lots["trade"][covering.cumsum()[:-1] > 0])


def changed_after(mark: Bookmark, accounts: Accounts = None) -> Q:
    """The trades that arrived after the bookmark, or whose sides in these accounts may have changed since."""
    changes = TradeChange.objects.filter(pk__gt=mark.change)
    # A trade that was determined after the bookmark is found by its id, so its batch's runs need no reading.
    older = list(Batch.objects.filter(first_trade__lte=mark.determined).values_list("pk", flat=True))
    movements = Movement.objects.filter(pk__gt=mark.movement, run__batch__in=bulk.among(older))
    runs = Run.objects.filter(pk__in=changes.values("run"), batch__in=bulk.among(older))
    ids = np.concatenate(
        [
            bulk.fetch_integers(changes.exclude(trade=None), "trade")[0],
            trades_moved_by(of_accounts(movements, accounts)),
            open_lots(of_accounts(runs, accounts)).trade,
        ]
    )
    found = Q(pk__gt=mark.received) | Q(pk__gt=mark.determined, pk__lte=determined_to())
    for batch in Batch.objects.filter(pk__in=changes.values("batch")).defer("exposure"):
        found |= Q(batch=batch, pk__range=(batch.first_trade, batch.last_trade))
    return found | Q(pk__in=bulk.among(np.unique(ids).tolist()))


def sides_that_left(mark: Bookmark, accounts: list[int]) -> list[tuple[Trade, Side]]:
    """The sides that went from these accounts to others after the bookmark, as a reassigned one does."""
    changes, left = TradeChange.objects.filter(pk__gt=mark.change), []
    for side, column in ((Side.SELL, "seller"), (Side.BUY, "buyer")):
        had_no_detour = changes.filter(old_seller=None).values("trade")
        were_here = Q(pk__in=changes.filter(Q((f"old_{column}__in", accounts))).values("trade")) | Q(
            (f"trade__{column}__in", accounts), pk__in=had_no_detour
        )
        detours = Detour.objects.filter(were_here).exclude(Q((f"{column}__in", accounts)))
        left += [(detour.trade, side) for detour in detours.select_related("trade").order_by("pk")]
    return left
