"""What makes a daily series of prices or rates fit to use."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise, product
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from ccvportal.common.arrays import Integers, sorting_order
from ccvportal.common.refusals import Problem
from ccvportal.files.coded import Coded, coded, integers_of, taken
from ccvportal.files.rate_layouts import wanted_rate
from ccvportal.files.sheet import Options, Sheet, Unreadable, counted
from ccvportal.files.words import shown, ticker

# For each kind: the column that names the series, and the one that must hold a figure.
SERIES = {"prices": ("security", "close"), "rates": ("rate", "value")}
# TIIE28 peaked at about 110 per cent, in 1995.
HIGHEST_RATE = 500
NONE_STAND_IN = (False, False, False)
# Whether the close stands in for the open, the high and the low: every case, as the bits of its place.
STAND_INS = list(product((False, True), repeat=3))


def tidy(kind: str, sheet: Sheet, options: Options, listed: bool) -> tuple[Sheet, list[Problem]]:
    """A daily series made fit to use, and its problems.

    ``listed`` says that each row names its series, as in a hand-made list of a few days.
    """
    key, figure = SERIES[kind]
    if listed:
        sheet = _only_wanted(
            sheet, key, wanted_rate(options) if kind == "rates" else options.security.strip()
        )
    sheet, problems = _usable_rows(sheet, key, figure)
    for name, its_days in _not_plainly_daily(sheet, key):
        if period := period_of(its_days, listed):
            raise Unreadable(
                _("The series of %(name)s is %(period)s, not daily. Download it again with daily frequency.")
                % {"name": shown(name), "period": period},
                sheet.row_numbers[list(sheet.columns[key]).index(name)],
                "date",
            )
    if kind == "prices":
        _mend_bars(sheet)
    else:
        problems += _check_rates(sheet)
    return sheet, problems


def _series_and_days(sheet: Sheet, key: str) -> tuple[Integers, Integers]:
    """For each row, a number for its series, and its day's ordinal."""
    numbers: dict[str, int] = {}
    series = integers_of(sheet.columns[key], lambda name: numbers.setdefault(name, len(numbers)))
    return series, integers_of(sheet.columns["date"], date.toordinal)


def _not_plainly_daily(sheet: Sheet, key: str) -> Iterator[tuple[str, list[date]]]:
    """The name and the days of each series with too few gaps of under a week for it to be surely daily."""
    series, days = _series_and_days(sheet, key)
    order = sorting_order(series, days)
    series, days, sizes = series[order], days[order], np.bincount(series)
    close = (np.diff(series) == 0) & (np.diff(days) < 7)
    short_gaps, ends = np.bincount(series[1:][close], minlength=len(sizes)), np.cumsum(sizes)
    doubtful = np.flatnonzero((sizes > 2) & (short_gaps <= np.maximum(2, sizes / 4)))
    spans = [slice(ends[number] - sizes[number], ends[number]) for number in doubtful]
    for span in sorted(spans, key=lambda span: order[span].min()):
        yield sheet.columns[key][order[span.start]], list(map(date.fromordinal, days[span].tolist()))


def period_of(days: Sequence[date], listed: bool = False) -> str:
    """The name of the period, if these days are evenly further apart than a daily series' are."""
    gaps = [(later - earlier).days for earlier, later in pairwise(sorted(days))]
    on_the_first = sum(day.day == 1 for day in days) >= max(4, len(days) - 1)
    if len(gaps) < (11 if listed and not on_the_first else 2):
        return ""
    for name, shortest, longest in (
        (_("weekly"), 7, 7),
        (_("monthly"), 26, 35),
        (_("quarterly"), 87, 95),
        (_("yearly"), 362, 369),
    ):
        even = sum(shortest <= gap <= longest for gap in gaps) >= 0.75 * len(gaps)
        if even and not (listed and longest == 7):
            return name
    return _("monthly") if on_the_first else ""


def _only_wanted(sheet: Sheet, key: str, wanted: str) -> Sheet:
    if not wanted or not sheet:
        return sheet
    names = sheet.columns[key]
    same = {name for name in set(names) if ticker(name) == ticker(wanted)}
    if not same:
        raise Unreadable(
            _("The file holds %(found)s, and nothing of %(wanted)s.")
            % {"found": shown(", ".join(sorted(set(names)))), "wanted": shown(wanted)},
            sheet.row_numbers[0],
            key,
        )
    if wanted in same:
        same = {wanted}
    kept = sheet.take([place for place, name in enumerate(names) if name in same])
    kept.columns[key] = [wanted] * len(kept)
    others = [row for row, name in zip(sheet.row_numbers, names, strict=True) if name not in same]
    kept.warnings += counted(_("Skipped rows of other series: %(count)d (rows %(rows)s)."), others)
    return kept


def _usable_rows(sheet: Sheet, key: str, figure: str) -> tuple[Sheet, list[Problem]]:
    """One row with a figure for each series and day, oldest first."""
    columns, rows = sheet.columns, sheet.row_numbers
    has_figure = integers_of(columns[figure], bool) > 0
    series, days = _series_and_days(sheet, key)
    places = np.flatnonzero(has_figure)
    order = places[sorting_order(series[places], days[places])]
    again = np.zeros(len(order), bool)
    again[1:] = (np.diff(series[order]) == 0) & (np.diff(days[order]) == 0)
    firsts = np.flatnonzero(~again)
    earliest = order[firsts[firsts.searchsorted(np.flatnonzero(again)) - 1]]
    empty, repeated, problems = list(taken(rows, np.flatnonzero(~has_figure))), [], []
    for place, earlier in sorted(zip(order[again].tolist(), earliest.tolist(), strict=True)):
        if all(values[earlier] == values[place] for name, values in columns.items() if name != "volume"):
            repeated.append(rows[place])
        else:
            cause = _("Row %(row)d has other figures for the same day. Keep one.") % {"row": rows[earlier]}
            problems.append(Problem(rows[place], "date", cause))
    places = np.sort(order[firsts]) if again.any() else places
    if newest_first := len(places) > 0 and days[places[0]] > days[places[-1]]:
        places = places[sorting_order(days[places])]
    kept = (
        sheet.take(places)
        if newest_first or len(places) < len(sheet)
        else replace(sheet, warnings=list(sheet.warnings))
    )
    kept.warnings += counted(_("Skipped rows with no value or zero: %(count)d (rows %(rows)s)."), empty)
    kept.warnings += counted(_("Skipped rows that repeat another: %(count)d (rows %(rows)s)."), repeated)
    return kept, problems


def _with_cells(column: Sequence[Any], places: Integers, values: Integers) -> Any:
    """The column with other values at these places. It is coded if it was."""
    before = coded(column)
    new, which = np.unique(values, return_inverse=True)
    codes = before.codes.copy()
    codes[places] = len(before.values) + which
    after = Coded([*before.values, *new.tolist()], codes).take(np.arange(len(codes)))
    return after if isinstance(column, Coded) else after.as_list()


def _mend_bars(sheet: Sheet) -> None:
    close = integers_of(sheet.columns["close"], int)
    bar, patterns = [], np.zeros(len(sheet), np.int64)
    for name, bound in (("open", None), ("high", np.maximum), ("low", np.minimum)):
        written = integers_of(sheet.columns[name], lambda price: price or 0)
        price = np.where(written > 0, written, close)
        price = bound(price, close) if bound else price
        if len(places := np.flatnonzero(price != written)):
            sheet.columns[name] = _with_cells(sheet.columns[name], places, price[places])
        patterns = patterns * 2 + (price != written)
        bar.append(price)
    stand_ins: Any = Coded(STAND_INS, patterns)
    sheet.stand_ins = stand_ins if isinstance(sheet.columns["close"], Coded) else stand_ins.as_list()
    opening, high, low = bar
    # An opening auction can lie outside the session's range, so nothing is known to be broken.
    outside = (patterns == 0) & ((opening < low) | (opening > high))
    mended, stray = (list(taken(sheet.row_numbers, np.flatnonzero(rows))) for rows in (patterns, outside))
    sheet.warnings += counted(
        _("Bars whose close stands in for a missing or broken open, high or low: %(count)d (rows %(rows)s)."),
        mended,
    )
    sheet.warnings += counted(
        _("Bars that open outside their low and high, kept as written: %(count)d (rows %(rows)s)."), stray
    )


def _check_rates(sheet: Sheet) -> list[Problem]:
    values = list(zip(sheet.row_numbers, sheet.columns["value"], strict=True))
    sheet.warnings += counted(
        _("Values under 1, though TIIE28 is in per cent and FIX in pesos: %(count)d (rows %(rows)s)."),
        [row for row, value in values if value < 1],
    )
    cause = _("This is too high for TIIE28 or FIX. Check the decimal mark.")
    return [Problem(row, "value", cause) for row, value in values if value > HIGHEST_RATE]
