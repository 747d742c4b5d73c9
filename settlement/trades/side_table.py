"""Where the sides of very many trades stand, as columns. It is ``side_states`` without the history."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import QuerySet
from django.db.models.functions import Length
from numpy.typing import NDArray

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from settlement.cycles.rules.lots import unpack_all
from settlement.models import Detour, Movement, Run, Trade
from settlement.positions.for_margin import determined_to
from settlement.trades.states import before_netting
from settlement.words import Outcome, Side, Status

TERMS = (
    "id",
    "folio",
    "quantity",
    "price",
    "amount",
    "batch",
    "security",
    "millisecond",
    "exchange",
    "type_code",
)
SIDES = (Side.SELL, Side.BUY)
COUNTED_AS = {
    Outcome.OFFSET: "netted",
    Outcome.CROSSED: "netted",
    Outcome.SETTLED: "settled",
    Outcome.CASH_SETTLED: "cash_settled",
}
LOT_BYTES_AT_A_TIME = 4 * 2**20
DETOURS_AT_A_TIME = 5000

Words = NDArray[np.object_]


@dataclass
class SideTable:
    """A row for each side. ``terms`` has its trade's columns by name, and ``bought`` is 0 for a sale."""

    terms: dict[str, Integers]
    bought: Integers
    account: Integers
    status: Words
    early: Words
    ground: Words
    role: Words
    open: Integers
    held: Integers
    netted: Integers
    settled: Integers
    cash_settled: Integers

    def __len__(self) -> int:
        return len(self.bought)

    def take(self, rows: Any) -> "SideTable":
        others = {name: column[rows] for name, column in vars(self).items() if name != "terms"}
        return SideTable({name: column[rows] for name, column in self.terms.items()}, **others)


def _words(count: int, word: str | None) -> Words:
    words = np.empty(count, object)
    words.fill(word)
    return words


def _as_assigned(ids: Sequence[int]) -> SideTable:
    """Each trade's sale and then its purchase, by id, as they are if nothing unusual has happened."""
    trades = bulk.fetch_integers(Trade.objects.filter(pk__in=bulk.among(ids)), *TERMS, "seller", "buyer")
    trades = trades[:, np.argsort(trades[0])]
    terms, count = dict(zip(TERMS, trades[:-2].repeat(2, axis=1), strict=True)), 2 * trades.shape[1]
    status = _words(count, Status.ASSIGNED)
    status[: terms["id"].searchsorted(determined_to(), "right")].fill(Status.REGISTERED)
    words = status, _words(count, ""), _words(count, None), _words(count, None)
    shares = terms["quantity"].copy(), *np.zeros((4, count), np.int64)
    return SideTable(terms, np.arange(count) % 2, trades[-2:].T.ravel(), *words, *shares)


def _add_detours(table: SideTable) -> None:
    ids = table.terms["id"]
    (found,) = bulk.fetch_integers(Detour.objects.filter(trade__gte=ids[0], trade__lte=ids[-1]), "trade")
    found = found[np.isin(found, ids)].tolist()
    rows = Detour.objects.select_related("trade")
    for start in range(0, len(found), DETOURS_AT_A_TIME):
        for detour in rows.filter(pk__in=bulk.among(found[start : start + DETOURS_AT_A_TIME])):
            for row, side in enumerate(SIDES, int(ids.searchsorted(detour.pk))):
                state = before_netting(detour.trade, side, detour, 0)
                for name in ("account", "status", "early", "ground", "open", "held"):
                    getattr(table, name)[row] = getattr(state, name)


def _in_groups(runs: QuerySet[Run]) -> Iterator[list[Any]]:
    """These runs' columns, in groups whose lots take a few megabytes."""
    names = "id", "batch", "account", "security", "used", "held", "side", "role"
    group, size = [], 0
    for *run, length in runs.order_by("id").values_list(*names, Length("lots")):
        group.append(run)
        if (size := size + length) >= LOT_BYTES_AT_A_TIME:
            yield group
            group, size = [], 0
    if group:
        yield group


def _shares_moved(
    movements: QuerySet[Movement], runs: Integers, sells: Any, bounds: Integers, edges: Integers
) -> Integers:
    """How many of each lot's shares these movements took, less those that they gave back (article 334).

    Laid end to end, the runs are one line of shares, which ``bounds`` cuts into runs and ``edges`` into lots.
    """
    run, first, quantity = bulk.fetch_integers(movements, "run", "first_share", "quantity")
    run = runs.searchsorted(run)
    start = np.minimum(bounds[run] + first, bounds[run + 1])
    end = np.minimum(start + np.abs(quantity), bounds[run + 1])
    first_lot = edges.searchsorted(start, "right") - 1
    touched = np.where(end > start, edges.searchsorted(end) - first_lot, 0)
    movement = np.arange(len(run)).repeat(touched)
    lot = np.arange(len(movement)) - (touched.cumsum() - touched - first_lot)[movement]
    shares = np.minimum(end[movement], edges[lot + 1]) - np.maximum(start[movement], edges[lot])
    undone = (quantity > 0) == sells[run]
    moved = np.zeros(len(edges) - 1, np.int64)
    np.add.at(moved, lot, np.where(undone[movement], -shares, shares))
    return moved


def _add_runs(table: SideTable, runs: list[Any], is_netted: NDArray[np.bool_]) -> None:
    *numbers, sides, roles = zip(*runs, strict=True)
    (ids, batch, account, security, used, held), side = np.array(numbers), np.array(sides, str)
    which = bulk.among(ids.tolist())
    packed = [data for _pk, data in sorted(bulk.fetch_bytes(Run.objects.filter(pk__in=which), "lots"))]
    lots, sizes = unpack_all(packed)
    edges = np.concatenate([[0], lots["quantity"].cumsum()])
    bounds, run = edges[np.cumsum([0, *sizes])], np.arange(len(ids)).repeat(sizes)
    still_open = np.maximum(edges[1:] - np.maximum(edges[:-1], (bounds[:-1] + used)[run]), 0)
    moved = {name: np.zeros(len(lots), np.int64) for name in COUNTED_AS.values()}
    for kind, name in COUNTED_AS.items():
        movements = Movement.objects.filter(run__in=which, kind=kind)
        moved[name] += _shares_moved(movements, ids, side == Side.SELL.value, bounds, edges)
    trades = table.terms["id"]
    sale = np.minimum(trades.searchsorted(lots["trade"]), len(trades) - 2)
    for bought, own in enumerate(SIDES):
        row = sale + bought
        matches = (trades[row] == lots["trade"]) & np.isin(side, [own.value, Side.CROSS.value])[run]
        matches &= (table.terms["batch"][row] == batch[run]) & (table.terms["security"][row] == security[run])
        lot = np.flatnonzero(matches & (table.account[row] == account[run]))
        row, is_open = row[lot], still_open[lot] > 0
        # Once a side is in a run, its runs alone say what is open and held.
        first_seen = row[~is_netted[row]]
        table.open[first_seen], table.held[first_seen], is_netted[row] = 0, 0, True
        for name, shares in (*moved.items(), ("open", still_open)):
            np.add.at(getattr(table, name), row, shares[lot])
        np.add.at(table.held, row[is_open], held[run[lot[is_open]]])
        table.role[row[is_open]] = np.array([role or None for role in roles], object)[run[lot[is_open]]]


def side_table(ids: Sequence[int], accounts: Collection[int] | None = None) -> SideTable:
    """These trades' sales and purchases, in the trades' order, but for the sides in other accounts."""
    table = _as_assigned(ids)
    _add_detours(table)
    in_view = np.full(len(table), True) if accounts is None else np.isin(table.account, list(accounts))
    among = {
        f"{name}__in": bulk.among(np.unique(column[in_view]).tolist())
        for name, column in (
            ("batch", table.terms["batch"]),
            ("account", table.account),
            ("security", table.terms["security"]),
        )
    }
    is_netted = np.zeros(len(table), bool)
    for runs in _in_groups(Run.objects.filter(loan=False, **among)):
        _add_runs(table, runs, is_netted)
    rows = (table.terms["id"].searchsorted(ids)[:, None] + np.arange(2)).ravel()
    return table.take(rows[in_view[rows]])
