"""Prices and rates that are implausibly far from the one before, and so need a person's word."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import pairwise
from statistics import median

import numpy as np

from ccvportal.common.arrays import sorting_order
from ccvportal.common.money import rounded, to_millionths
from ccvportal.files.coded import different
from ccvportal.files.series import NONE_STAND_IN
from ccvportal.files.sheet import Sheet
from ccvportal.imports.price_rows import UNKNOWN, bars_of
from ccvportal.market.bar_tables import places_in, stored_bars
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.models import Bar, Rate
from ccvportal.market.prices import split_factor, splits_until
from ccvportal.market.rules import LONGEST_GAP
from ccvportal.rulebook.parameters import parameters_on

Figures = dict[str, dict[date, int]]
RANGE = ("open", "high", "low")
# No session moves this many times its close, and a misplaced decimal mark moves a price tenfold.
STRAY_TIMES = 5
LONG_SHEET = 5_000
# Two publishers' closes of one day differ by up to about 1%.
SAME_FACTOR = Fraction(103, 100)


@dataclass(frozen=True)
class Jump:
    series: str
    date: date
    before: int
    after: int
    # Whether it changes what is stored for the same day.
    corrects: bool = False

    @property
    def change(self) -> Fraction:
        return Fraction(self.after, self.before) - 1


def jumps_in(kind: str, sheet: Sheet, today: date) -> list[Jump]:
    """A sheet's implausible moves, largest first. Call it before the sheet is stored."""
    if kind not in ("prices", "rates") or not sheet:
        return []
    days = different(sheet.columns["date"])
    period = (min(days) - LONGEST_GAP, max(days) + LONGEST_GAP)
    threshold = parameters_on(today).ratio("price_jump_threshold")
    if kind == "prices" and len(sheet) >= LONG_SHEET:
        sheet = _securities_in_doubt(sheet, period, threshold)
    given, stored = (_closes if kind == "prices" else _rates)(sheet, period)
    found = [jump for name in given for jump in _steps(name, given[name], stored[name])]
    if kind == "prices":
        found += _in_ranges(sheet, period, found, threshold)
    return sorted(
        (jump for jump in found if abs(jump.change) > threshold), key=lambda jump: -abs(jump.change)
    )


def rewrites_prices(kind: str, jumps: Sequence[Jump]) -> bool:
    """Whether a stored price would change beyond the threshold, which takes a second person."""
    return kind == "prices" and any(jump.corrects for jump in jumps)


def common_factors(jumps: Sequence[Jump]) -> dict[str, Fraction]:
    """The series whose corrected figures are all the stored ones over one number, as a split leaves them."""
    factors = defaultdict(list)
    for jump in jumps:
        if jump.corrects:
            factors[jump.series].append(Fraction(jump.before, jump.after))
    return {
        name: median(found)
        for name, found in factors.items()
        if len(found) >= 3 and max(found) < min(found) * SAME_FACTOR
    }


def _securities_in_doubt(sheet: Sheet, period: tuple[date, date], threshold: Fraction) -> Sheet:
    """The rows of the securities that may have a jump, which spares the rest a look at each row.

    It errs towards doubt: a split is enough, and so is a move that comes near the threshold.
    """
    given = bars_of(sheet, SecurityIndex())
    stored = stored_bars(given.security, *period)[1]
    known, places = places_in(stored, given)
    near = float(threshold) * 0.99
    before = stored.prices[:, places]
    corrected = (abs(given.prices[:, known] - before) > before * near).any(axis=0)
    stray = (given.prices.max(axis=0) >= given.prices.min(axis=0) * STRAY_TIMES) | (given.security == UNKNOWN)
    kept = np.ones(len(stored), bool)
    kept[places] = False
    security, day, close = np.hstack(
        [np.stack([bars.security, bars.day, bars.prices[-1]]) for bars in (given, stored[kept])]
    )
    order = sorting_order(security, day)
    security, close = security[order], close[order]
    moves = (np.diff(security) == 0) & (abs(np.diff(close)) > close[:-1] * near)
    in_doubt = [
        given.security[known][corrected],
        given.security[stray],
        security[1:][moves],
        list(splits_until(period[1])),
    ]
    return sheet.take(np.flatnonzero(np.isin(given.security, np.concatenate(in_doubt))))


def _steps(name: str, given: Mapping[date, int], stored: Mapping[date, int]) -> Iterator[Jump]:
    """Each move into or out of a figure that the file adds or changes, a correction included."""
    new = {day for day, figure in given.items() if stored.get(day) != figure}
    for (earlier, before), (day, after) in pairwise(sorted({**stored, **given}.items())):
        if (day in new or earlier in new) and day - earlier <= LONGEST_GAP:
            yield Jump(name, day, before, after)
    for day in sorted(new.intersection(stored)):
        yield Jump(name, day, stored[day], given[day], corrects=True)


def _in_ranges(
    sheet: Sheet, period: tuple[date, date], of_closes: Sequence[Jump], threshold: Fraction
) -> list[Jump]:
    """For each bar, an open, high or low that is far from the one it corrects, or else from its close.

    They price a cash settlement. A bar whose corrected close is already in question is not counted again.
    """
    index = SecurityIndex()
    keys = {name: index.key(name) for name in set(sheet.columns["security"])}
    bars = Bar.objects.filter(security__key__in=keys.values(), date__range=period)
    stored = {bar[:2]: bar[2:] for bar in bars.values_list("security__key", "date", *RANGE)}
    known = {(jump.series, jump.date) for jump in of_closes if jump.corrects and abs(jump.change) > threshold}
    lacking = sheet.stand_ins or [NONE_STAND_IN] * len(sheet)
    columns = (sheet.columns[name] for name in ("security", "date", "close", *RANGE))
    found: dict[tuple[str, date], Jump] = {}
    for stand_ins, name, day, close, *figures in zip(lacking, *columns, strict=True):
        if (bar := (keys[name], day)) in known:
            continue
        for figure, before, stands_in in zip(figures, stored.get(bar, (0, 0, 0)), stand_ins, strict=True):
            if stands_in or figure == before:
                continue
            if before and abs(figure - before) > before * threshold:
                found.setdefault(bar, Jump(*bar, before, figure, corrects=True))
            elif not before and max(figure, close) >= min(figure, close) * STRAY_TIMES:
                found.setdefault(bar, Jump(*bar, close, figure))
    return list(found.values())


def _closes(sheet: Sheet, period: tuple[date, date]) -> tuple[Figures, Figures]:
    """The file's closes and the stored ones, adjusted so that a recorded split is no jump."""
    index, splits = SecurityIndex(), splits_until(period[1])
    keys = {name: index.key(name) for name in set(sheet.columns["security"])}
    given: Figures = defaultdict(dict)
    stored: Figures = defaultdict(dict)
    bars = Bar.objects.filter(security__key__in=keys.values(), date__range=period)
    in_file = zip(
        map(keys.__getitem__, sheet.columns["security"]),
        sheet.columns["date"],
        sheet.columns["close"],
        strict=True,
    )
    for figures, rows in ((given, in_file), (stored, bars.values_list("security__key", "date", "close"))):
        for key, day, close in rows:
            its_splits = splits.get(index.ids[key])
            figures[key][day] = (
                max(1, rounded(close * split_factor(its_splits, day))) if its_splits else close
            )
    return given, stored


def _rates(sheet: Sheet, period: tuple[date, date]) -> tuple[Figures, Figures]:
    given: Figures = defaultdict(dict)
    stored: Figures = defaultdict(dict)
    for record in sheet.records():
        given[record["rate"]][record["date"]] = to_millionths(record["value"])
    for name, day, value in Rate.objects.filter(date__range=period).values_list("name", "date", "value"):
        stored[name][day] = value
    return given, stored
