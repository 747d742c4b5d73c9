"""Many bars as columns: setting them against the stored ones, and writing what differs."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db.models import BigIntegerField, Func, IntegerField
from django.db.models.functions import Coalesce
from numpy.typing import NDArray

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.market.bar_lock import writing_bars
from ccvportal.market.models import Bar
from ccvportal.market.prices import note_bars_changed, note_bars_stored
from ccvportal.market.rules import Prices, completed

NO_VOLUME = -1
DAYS = date.max.toordinal() + 1
NUMPY_EPOCH = date(1970, 1, 1).toordinal()

Mask = NDArray[np.bool_]


class Ordinal(Func):
    """A date as the number that ``date.toordinal`` gives."""

    template = "CAST(julianday(%(expressions)s) - 1721424.5 AS integer)"
    output_field = IntegerField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        return self.as_sql(compiler, connection, template="(%(expressions)s - DATE '0001-01-01' + 1)")


@dataclass(frozen=True)
class BarTable:
    """``day`` has ordinals, and ``prices`` a row each for the open, high, low and close."""

    security: Integers
    day: Integers
    prices: Integers
    volume: Integers

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, chosen: Mask | Integers) -> "BarTable":
        return BarTable(self.security[chosen], self.day[chosen], self.prices[:, chosen], self.volume[chosen])

    @property
    def keys(self) -> Integers:
        """One number for each bar, which orders them by security and then by day."""
        return self.security * DAYS + self.day


def _span(days: Integers) -> tuple[date, date]:
    """The first and the last of these ordinals. With none, it is a span that has no day."""
    return date.fromordinal(int(days.min(initial=DAYS - 1))), date.fromordinal(int(days.max(initial=1)))


def stored_bars(securities: Integers, first: date, last: date) -> tuple[Integers, BarTable]:
    """The ids and the bars of these securities and days, by security and then by day."""
    rows = Bar.objects.filter(
        security__in=bulk.among(np.flatnonzero(np.bincount(securities)).tolist()), date__range=(first, last)
    )
    rows = rows.annotate(
        day=Ordinal("date"), shares=Coalesce("volume", NO_VOLUME, output_field=BigIntegerField())
    )
    table = bulk.fetch_integers(rows, "pk", "security", "day", *Prices._fields, "shares")
    table = table[:, np.argsort(table[1] * DAYS + table[2])]
    return table[0], BarTable(table[1], table[2], table[3:7], table[7])


def places_in(stored: BarTable, given: BarTable) -> tuple[Mask, Integers]:
    """Which of the given bars are stored, and the place of each of those among the stored ones."""
    keys, wanted = stored.keys, given.keys
    places = keys.searchsorted(wanted)
    known = places < len(keys)
    known[known] = keys[places[known]] == wanted[known]
    return known, places[known]


@dataclass(frozen=True)
class BarChanges:
    """What some bars would do to those stored. ``repriced`` marks the corrections of more than a volume."""

    new: BarTable
    corrected: BarTable
    corrected_ids: Integers
    repriced: Mask
    unchanged: int

    def __len__(self) -> int:
        return len(self.new) + len(self.corrected)


def changes_from(given: BarTable, stand_ins: Mask) -> BarChanges:
    """Set bars, one a security and day, against the stored ones. One with no volume keeps the stored one.

    ``stand_ins`` says of each whether its close stands in for its open, its high and its low.
    """
    ids, stored = stored_bars(given.security, *_span(given.day))
    known, places = places_in(stored, given)
    again, before, lacking = given[known], stored[places], stand_ins[known]
    for place in np.flatnonzero(lacking.any(axis=1)):
        bar, old = (Prices(*each.prices[:, place].tolist()) for each in (again, before))
        again.prices[:, place] = completed(bar, lacking[place].tolist(), old)
    np.copyto(again.volume, before.volume, where=again.volume == NO_VOLUME)
    repriced = (again.prices != before.prices).any(axis=0)
    differs = repriced | (again.volume != before.volume)
    new = given[~known] if len(again) else given
    return BarChanges(new, again[differs], ids[places][differs], repriced[differs], int((~differs).sum()))


def _insert(bars: BarTable) -> None:
    for has_volume in (True, False):
        chosen = np.flatnonzero((bars.volume != NO_VOLUME) == has_volume)
        for start in range(0, len(chosen), bulk.CHUNK):
            part = bars[chosen[start : start + bulk.CHUNK]]
            columns = {"security": part.security, "date": (part.day - NUMPY_EPOCH).astype("datetime64[D]")}
            columns |= zip(Prices._fields, part.prices, strict=True)
            bulk.insert_arrays(Bar, columns | ({"volume": part.volume} if has_volume else {}))


def write_changes(changes: BarChanges) -> None:
    """The long part of ``store_changes``, which needs no lock on the books."""
    corrected = changes.corrected
    volumes = [None if shares == NO_VOLUME else shares for shares in corrected.volume.tolist()]
    rows = zip(*corrected.prices.tolist(), volumes, changes.corrected_ids.tolist(), strict=True)
    _insert(changes.new)
    bulk.update_rows(Bar, [*Prices._fields, "volume"], list(rows))


@locked
def note_changes(stamp: Stamp, changes: BarChanges) -> None:
    new, repriced = changes.new, changes.corrected[changes.repriced]
    if count := len(new) + len(repriced):
        securities = np.flatnonzero(np.bincount(np.concatenate([new.security, repriced.security])))
        note_bars_stored(stamp, count, securities.tolist(), *_span(np.concatenate([new.day, repriced.day])))
    else:
        note_bars_changed()


def store_changes(stamp: Stamp, changes: BarChanges) -> None:
    """Store them. No bar may have changed since they were worked out, as within ``writing_bars``."""
    if changes:
        with writing_bars(len(changes)):
            write_changes(changes)
            note_changes(stamp, changes)
