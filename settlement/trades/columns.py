"""Reading a long stretch of trades as columns, which a determination, a netting and a close all do.

A large load keeps its trades a second time, packed by column in a ``TradeBlock``. That adds an eighth to
their size, and they are read back twenty times as fast as from their rows.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from django.db.models import Q
from numpy.typing import NDArray

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.kept import keeping_up, kept
from settlement.models import Batch, Trade, TradeBlock

# Stored blocks are read with this layout, so it never changes: a byte for each column's width, and then the
# columns, as little-endian unsigned integers. The ids are not stored, since they are consecutive.
PACKED = (
    "batch",
    "security",
    "seller",
    "buyer",
    "millisecond",
    "exchange",
    "folio",
    "quantity",
    "price",
    "amount",
)
FEWEST_TRADES = 1_000
# Past this many gaps between blocks, one query for the whole stretch is as quick as one for the gaps.
MOST_GAPS = 100
BYTES_KEPT = 64 * 2**20


def _pack(columns: Mapping[str, NDArray[Any]], part: slice) -> bytes:
    widths = [np.min_scalar_type(int(columns[name][part].max())).itemsize for name in PACKED]
    narrowed = (columns[name][part].astype(f"<u{width}") for name, width in zip(PACKED, widths, strict=True))
    return b"".join([bytes(widths), *(column.tobytes() for column in narrowed)])


def _unpack(last: int, packed: bytes) -> dict[str, NDArray[Any]]:
    widths, start = packed[: len(PACKED)], len(PACKED)
    count = (len(packed) - start) // sum(widths)
    columns: dict[str, NDArray[Any]] = {"id": np.arange(last - count + 1, last + 1)}
    for name, width in zip(PACKED, widths, strict=True):
        columns[name] = np.frombuffer(packed, f"<u{width}", count, start)
        start += count * width
    return columns


def keep_blocks(columns: Mapping[str, NDArray[Any]], in_all: int) -> None:
    """Pack these new trades, if enough come ``in_all`` to gain by it. The caller holds the lock."""
    ids = columns["id"]
    if in_all >= FEWEST_TRADES:
        parts = [slice(start, start + bulk.CHUNK) for start in range(0, len(ids), bulk.CHUNK)]
        rows = [(int(ids[part][0]), int(ids[part][-1]), _pack(columns, part)) for part in parts]
        with keeping_up(TradeBlock) as known:
            bulk.insert_rows(TradeBlock, ("first_trade", "last_trade", "packed"), rows)
            known |= {(first, last): packed for first, last, packed in rows}
            while sum(map(len, known.values())) > BYTES_KEPT:
                del known[min(known)]


def _stored_blocks(first: int, last: int) -> Iterable[tuple[int, bytes]]:
    """The last id and the bytes of each block that has some of these ids."""
    known = {
        span: packed for span, packed in kept(TradeBlock).items() if span[0] <= last and span[1] >= first
    }
    if sum(min(end, last) - max(start, first) + 1 for start, end in known) == last - first + 1:
        return [(end, packed) for (_start, end), packed in known.items()]
    return bulk.fetch_bytes(TradeBlock.objects.filter(last_trade__gte=first, first_trade__lte=last), "packed")


def _blocks(first: int, last: int) -> list[dict[str, NDArray[Any]]]:
    """The columns of each block that has some of these ids, cut down to them, in order."""
    blocks = []
    for block_last, packed in sorted(_stored_blocks(first, last)):
        columns = _unpack(block_last, packed)
        wanted = slice(*columns["id"].searchsorted([first, last + 1]))
        blocks.append({name: column[wanted] for name, column in columns.items()})
    return blocks


def trade_columns(first: int, last: int, *names: str) -> Integers:
    """Some of ``id`` and ``PACKED`` for the trades from one id to another, in no particular order."""
    blocks = _blocks(first, last) if last - first + 1 >= FEWEST_TRADES else []
    starts = [first, *(int(block["id"][-1]) + 1 for block in blocks)]
    ends = [*(int(block["id"][0]) - 1 for block in blocks), last]
    gaps = [Q(id__range=(start, end)) for start, end in zip(starts, ends, strict=True) if start <= end]
    if not blocks or len(gaps) > MOST_GAPS:
        whole = Trade.objects.filter(id__range=(first, last)) if first <= last else Trade.objects.none()
        return bulk.fetch_integers(whole, *names)
    if gaps:
        loose = bulk.fetch_integers(Trade.objects.filter(reduce(or_, gaps)), *names)
        blocks.append(dict(zip(names, loose, strict=True)))
    found = np.empty((len(names), sum(len(block[names[0]]) for block in blocks)), np.int64)
    for column, name in zip(found, names, strict=True):
        np.concatenate([block[name] for block in blocks], out=column, casting="unsafe")
    return found


def day_columns(day: date, *names: str) -> Integers:
    """The ids of the trades made on a day, in order, and then these of their columns."""
    if not (
        batches := list(Batch.objects.filter(trade_date=day).values_list("pk", "first_trade", "last_trade"))
    ):
        return np.empty((1 + len(names), 0), np.int64)
    pks, firsts, lasts = zip(*batches, strict=True)
    columns = trade_columns(min(firsts), max(lasts), "batch", "id", *names)
    own = np.flatnonzero(np.isin(columns[0], pks))
    return columns[1:, own[np.argsort(columns[1, own], kind="stable")]]


def block_faults() -> Iterator[str]:
    """Each block says just what the rows of its trades say."""
    for first, last in TradeBlock.objects.order_by("pk").values_list("first_trade", "last_trade"):
        rows = bulk.fetch_integers(Trade.objects.filter(id__range=(first, last)), "id", *PACKED)
        ((_last, packed),) = bulk.fetch_bytes(TradeBlock.objects.filter(pk=last), "packed")
        rows = rows[:, np.argsort(rows[0])]
        whole = rows[0].tolist() == list(range(first, last + 1)) and rows.min() >= 0
        if not whole or _pack(dict(zip(PACKED, rows[1:], strict=True)), slice(None)) != bytes(packed):
            yield f"trades {first} to {last} differ from their packed copy"
