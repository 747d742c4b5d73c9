"""What makes a daily series of prices or rates fit to use."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from django.utils.translation import gettext as _

from ccvportal.common.refusals import Problem
from ccvportal.files.rate_layouts import wanted_rate
from ccvportal.files.sheet import Options, Sheet, Unreadable, counted
from ccvportal.files.words import shown, ticker

# For each kind: the column that names the series, and the one that must hold a figure.
SERIES = {"prices": ("security", "close"), "rates": ("rate", "value")}
# TIIE28 peaked at about 110 per cent, in 1995.
HIGHEST_RATE = 500
NONE_STAND_IN = (False, False, False)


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
    days = defaultdict(list)
    for name, day in zip(sheet.columns[key], sheet.columns["date"], strict=True):
        days[name].append(day)
    for name, its_days in days.items():
        if period := period_of(its_days, listed):
            raise Unreadable(
                _("The series of %(name)s is %(period)s, not daily. Download it again with daily frequency.")
                % {"name": shown(name), "period": period},
                sheet.row_numbers[sheet.columns[key].index(name)],
                "date",
            )
    if kind == "prices":
        _mend_bars(sheet)
    else:
        problems += _check_rates(sheet)
    return sheet, problems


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
    first: dict[tuple[str, date], int] = {}
    empty, repeated, problems = [], [], []
    for place, identity in enumerate(zip(columns[key], columns["date"], strict=True)):
        if not columns[figure][place]:
            empty.append(rows[place])
        elif (earlier := first.setdefault(identity, place)) == place:
            continue
        elif all(values[earlier] == values[place] for name, values in columns.items() if name != "volume"):
            repeated.append(rows[place])
        else:
            cause = _("Row %(row)d has other figures for the same day. Keep one.") % {"row": rows[earlier]}
            problems.append(Problem(rows[place], "date", cause))
    places = list(first.values())
    if places and columns["date"][places[0]] > columns["date"][places[-1]]:
        places.sort(key=columns["date"].__getitem__)
    kept = sheet.take(places)
    kept.warnings += counted(_("Skipped rows with no value or zero: %(count)d (rows %(rows)s)."), empty)
    kept.warnings += counted(_("Skipped rows that repeat another: %(count)d (rows %(rows)s)."), repeated)
    return kept, problems


def _mend_bars(sheet: Sheet) -> None:
    opens, highs, lows, closes = (sheet.columns[name] for name in ("open", "high", "low", "close"))
    mended, stray = [], []
    sheet.stand_ins = [NONE_STAND_IN] * len(closes)
    patterns: dict[tuple[bool, ...], tuple[bool, ...]] = {}
    for place, close in enumerate(closes):
        written = (opens[place], highs[place], lows[place])
        opening, high, low = (price if price and price > 0 else close for price in written)
        high, low = max(high, close), min(low, close)
        if (opening, high, low) != written:
            opens[place], highs[place], lows[place] = opening, high, low
            mended.append(sheet.row_numbers[place])
            pattern = (opening != written[0], high != written[1], low != written[2])
            sheet.stand_ins[place] = patterns.setdefault(pattern, pattern)
        elif not low <= opening <= high:
            # An opening auction can lie outside the session's range, so nothing is known to be broken.
            stray.append(sheet.row_numbers[place])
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
