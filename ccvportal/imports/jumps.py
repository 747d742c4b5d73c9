"""Prices and rates that are implausibly far from the one before, and so need a person's word."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import pairwise

from ccvportal.common.money import rounded, to_millionths
from ccvportal.files.sheet import Sheet
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.market.models import Bar, Rate
from ccvportal.market.prices import split_factor, splits_until
from ccvportal.market.rules import LONGEST_GAP
from ccvportal.rulebook.parameters import parameters_on

Figures = dict[str, dict[date, int]]


@dataclass(frozen=True)
class Jump:
    series: str
    date: date
    before: int
    after: int
    # Whether ``before`` is the figure stored for the same day.
    corrects: bool = False

    @property
    def change(self) -> Fraction:
        return Fraction(self.after, self.before) - 1


def jumps_in(kind: str, sheet: Sheet, today: date) -> list[Jump]:
    """A sheet's implausible moves, largest first. Call it before the sheet is stored."""
    if kind not in ("prices", "rates") or not sheet:
        return []
    period = (min(sheet.columns["date"]) - LONGEST_GAP, max(sheet.columns["date"]) + LONGEST_GAP)
    given, stored = (_closes if kind == "prices" else _rates)(sheet, period)
    threshold = parameters_on(today).ratio("price_jump_threshold")
    found = [jump for name in given for jump in _steps(name, given[name], stored[name])]
    return sorted(
        (jump for jump in found if abs(jump.change) > threshold), key=lambda jump: -abs(jump.change)
    )


def rewrites_prices(kind: str, jumps: Sequence[Jump]) -> bool:
    """Whether a stored close would change beyond the threshold, which takes a second person."""
    return kind == "prices" and any(jump.corrects for jump in jumps)


def _steps(name: str, given: Mapping[date, int], stored: Mapping[date, int]) -> Iterator[Jump]:
    """Each move into or out of a figure that the file adds or changes, a correction included."""
    new = {day for day, figure in given.items() if stored.get(day) != figure}
    for (earlier, before), (day, after) in pairwise(sorted({**stored, **given}.items())):
        if (day in new or earlier in new) and day - earlier <= LONGEST_GAP:
            yield Jump(name, day, before, after)
    for day in sorted(new.intersection(stored)):
        yield Jump(name, day, stored[day], given[day], corrects=True)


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
