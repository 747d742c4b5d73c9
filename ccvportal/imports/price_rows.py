"""Checking a sheet of prices and loading it. A history has millions of rows, so all is done by column."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import MAX_PRICE
from ccvportal.common.refusals import Problem, Refusal
from ccvportal.files import limits
from ccvportal.files.coded import Coded, coded, integers_of
from ccvportal.files.sheet import Sheet
from ccvportal.imports.market_data import check_day, check_weekday, last_day_allowed
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.market.bar_tables import NO_VOLUME, BarChanges, BarTable, Mask, changes_from, store_changes
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.models import Security
from ccvportal.market.rules import Prices

UNKNOWN = 0
# A fault that some rows have: which rows, the column to blame, and the cause for the row at a place.
Fault = tuple[Mask, str, Callable[[int], str]]


def bars_of(sheet: Sheet, index: SecurityIndex) -> BarTable:
    """A sheet's rows as they are. A security that is not known is ``UNKNOWN``."""
    columns, prices = sheet.columns, np.empty((len(Prices._fields), len(sheet)), np.int64)
    for row, name in zip(prices, Prices._fields, strict=True):
        row[:] = integers_of(columns[name], lambda price: min(price, MAX_PRICE + 1))
    volume = np.full(len(sheet), NO_VOLUME)
    if "volume" in columns:
        volume = integers_of(columns["volume"], lambda shares: NO_VOLUME if shares is None else shares)
    security = integers_of(columns["security"], lambda name: index.id_of(name) or UNKNOWN)
    return BarTable(security, integers_of(columns["date"], date.toordinal), prices, volume)


def stand_ins_of(sheet: Sheet) -> Mask:
    """For each row, whether its close stands in for its open, its high and its low."""
    if not sheet.stand_ins:
        return np.zeros((len(sheet), 3), bool)
    patterns = coded(sheet.stand_ins)
    return np.array(patterns.values, bool)[patterns.codes]


@article("376.02")
def _require_listing_exchange(rows: Rows, index: SecurityIndex) -> None:
    """Refuse the rows that say that their prices are from an exchange that does not list the security."""
    sheet = rows.sheet
    if "source_exchange" not in sheet.columns:
        return
    listed = dict(Security.objects.exclude(listing_exchange="").values_list("key", "listing_exchange"))
    keys = {name: index.key(name) if index.knows(name) else "" for name in set(sheet.columns["security"])}
    for row, name, source in zip(
        sheet.row_numbers, sheet.columns["security"], sheet.columns["source_exchange"], strict=True
    ):
        if (key := keys[name]) in listed and source not in (None, listed[key]):
            message = _("%(security)s is listed on %(exchange)s, whose prices are the ones that count.")
            cause = message % {"security": key, "exchange": listed[key]}
            rows.problems.append(Problem(row, "source_exchange", cause))


def _refused_by(check: Callable[[Any], object], cells: Sequence[Any], column: str) -> Fault:
    """The rows whose cell a check refuses. Each different cell is checked once."""
    distinct: Coded = coded(cells)
    causes = [""] * len(distinct.values)
    for code, value in enumerate(distinct.values):
        try:
            check(value)
        except Refusal as refusal:
            causes[code] = refusal.message
    refused = np.array([bool(cause) for cause in causes], bool)[distinct.codes]
    return refused, column, lambda place: causes[distinct.codes[place]]


def _faults(stamp: Stamp, sheet: Sheet, bars: BarTable, index: SecurityIndex) -> Iterator[Fault]:
    last = last_day_allowed(stamp)
    yield _refused_by(lambda day: check_day(day, last), sheet.columns["date"], "date")
    yield _refused_by(check_weekday, sheet.columns["date"], "date")
    too_high = _("This price is too high. Check the decimal mark.")
    yield bars.prices.max(axis=0) > MAX_PRICE, "close", lambda _place: too_high
    yield _refused_by(index.key, sheet.columns["security"], "security")


def _first_alike(bars: BarTable, usable: Mask) -> Integers:
    """For each usable row, the first usable one of its security and day. Any other stands for itself."""
    first, places = np.arange(len(bars)), np.flatnonzero(usable)
    keys = bars.keys[places]
    if (np.diff(np.sort(keys)) == 0).any():
        _keys, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        first[places] = places[firsts[which]]
    return first


def _name_bad_rows(rows: Rows, faults: list[Fault]) -> None:
    """Each row is named for the first of its faults."""
    for place in np.flatnonzero(np.any([fault[0] for fault in faults], axis=0))[: limits.PROBLEMS_NAMED]:
        _rows, column, cause = next(fault for fault in faults if fault[0][place])
        rows.problems.append(Problem(rows.sheet.row_numbers[place], column, cause(place)))


def check_prices(stamp: Stamp, rows: Rows) -> BarChanges:
    """What a sheet would change, or ``BadRows``. It writes nothing and takes no lock."""
    sheet, index = rows.sheet, SecurityIndex()
    _require_listing_exchange(rows, index)
    bars, stand_ins = bars_of(sheet, index), stand_ins_of(sheet)
    faults = list(_faults(stamp, sheet, bars, index))
    first = _first_alike(bars, ~np.any([fault[0] for fault in faults], axis=0))
    repeats, differs = np.flatnonzero(first != np.arange(len(bars))), np.zeros(len(bars), bool)
    differs[repeats] = (bars.prices[:, repeats] != bars.prices[:, first[repeats]]).any(axis=0)
    repeated = _("An earlier row gives other terms for this. Keep one.")
    _name_bad_rows(rows, [*faults, (differs, "security", lambda _place: repeated)])
    rows.refuse_if_bad()
    if len(repeats):
        # Of a bar's several volumes, the last stands.
        for place in repeats[bars.volume[repeats] != NO_VOLUME]:
            bars.volume[first[place]] = bars.volume[place]
        once = np.unique(first)
        bars, stand_ins = bars[once], stand_ins[once]
    return changes_from(bars, stand_ins)


def counts_of(changes: BarChanges) -> Loaded:
    return Loaded(len(changes.new), len(changes.corrected), changes.unchanged)


def load_prices(stamp: Stamp, rows: Rows) -> Loaded:
    """The caller is ``writing_bars``."""
    store_changes(stamp, changes := check_prices(stamp, rows))
    return counts_of(changes)
