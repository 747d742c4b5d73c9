"""Keeping the positions and marks of a determination, compressed and without repeats."""

import hashlib
import zlib
from collections.abc import Mapping
from datetime import date

import numpy as np
from django.utils.functional import cached_property

from ccvportal.common.arrays import Integers
from ccvportal.market.prices import Mark
from ccvportal.rulebook.parameters import Parameters
from guarantees.margin.add_on_basis import Basis
from guarantees.margin.rules.exposure import Exposure, Positions
from guarantees.margin.rules.sufficiency import AccountRisk
from guarantees.margin.valuation import Valuation
from guarantees.models import Determination, Snapshot


def _compressed(planes: bytes) -> bytes:
    """Looking only for runs of one byte takes a third of the time, and finds nearly all there is."""
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(planes) + packer.flush()


def store_tables(*tables: Integers) -> list[int]:
    """The id of a snapshot for each table. The caller holds the lock."""
    # All the integers' first bytes are stored together, then all their second bytes, and so on. The high
    # bytes are nearly all the same, so they compress far better that way.
    packed = [table.astype("<i8").reshape(-1).view(np.uint8).reshape(-1, 8).T.tobytes() for table in tables]
    digests = [hashlib.sha256(content).hexdigest() for content in packed]
    known = dict(Snapshot.objects.filter(digest__in=digests).values_list("digest", "id"))
    for digest, content in zip(digests, packed, strict=True):
        if digest not in known:
            known[digest] = Snapshot.objects.create(digest=digest, content=_compressed(content)).pk
    return [known[digest] for digest in digests]


def _table(snapshot: Snapshot, columns: int) -> Integers:
    planes = np.frombuffer(zlib.decompress(snapshot.content), np.uint8).reshape(8, -1)
    return np.frombuffer(planes.T.tobytes(), "<i8").astype(np.int64).reshape(columns, -1)


def marks_table(prices: Mapping[int, int]) -> Integers:
    return np.array(sorted(prices.items()), np.int64).reshape(-1, 2).T


def marks_of(determination: Determination) -> dict[int, int]:
    return dict(_table(determination.marks, 2).T.tolist())


def origins_table(marks: Mapping[int, Mark]) -> Integers:
    rows = [(pk, m.date.toordinal(), m.millisecond, m.source, m.setter) for pk, m in marks.items()]
    return np.array(sorted(rows), np.int64).reshape(-1, 5).T


def origins_of(determination: Determination) -> dict[int, Mark]:
    """Each mark that a determination used, with what set it. One that 1.0.0 made did not keep that."""
    if not determination.origins:
        return {}
    prices, rows = marks_of(determination), _table(determination.origins, 5).T.tolist()
    return {pk: Mark(prices[pk], date.fromordinal(day), *rest) for pk, day, *rest in rows}


def store_basis(valuation: Valuation) -> dict[str, int]:
    """A snapshot of whatever the add-ons that are on have read, by the determination's field for it."""
    policy, tables = valuation.policy, {}
    if policy.participation:
        tables["volumes_id"] = marks_table(valuation.basis.volumes)
    if policy.wrong_way_rate or policy.wrong_way_haircut:
        tables["own_group_id"] = np.array(sorted(valuation.basis.own_group), np.int64).reshape(-1, 2).T
    return dict(zip(tables, store_tables(*tables.values()), strict=True)) if tables else {}


class KeptBasis(Basis):
    """The volumes and groups that a determination saw. What it had no need of is read as it is now."""

    def __init__(self, determination: Determination, parameters: Parameters) -> None:
        super().__init__(determination.at, parameters)
        self._determination = determination

    @cached_property
    def volumes(self) -> dict[int, int]:
        kept = self._determination.volumes
        return dict(_table(kept, 2).T.tolist()) if kept else super().volumes

    @cached_property
    def own_group(self) -> frozenset[tuple[int, int]]:
        kept = self._determination.own_group
        return frozenset(map(tuple, _table(kept, 2).T.tolist())) if kept else super().own_group


def accounts_of(determination: Determination) -> list[AccountRisk]:
    return [AccountRisk(*fields) for fields in determination.accounts]


def positions_of(determination: Determination) -> Positions:
    answered = frozenset(account.account for account in accounts_of(determination) if account.answered)
    ordinary, late = (Exposure(*_table(each, 4)) for each in (determination.ordinary, determination.late))
    return Positions(ordinary, late, answered)
