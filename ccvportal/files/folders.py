"""A folder of inputs, read together: one person saved them, so one file's evidence serves the others."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from django.utils.translation import gettext as _

from ccvportal.common.refusals import BadRows, Problem
from ccvportal.files.conventions import Conventions, only
from ccvportal.files.dates import parse_date
from ccvportal.files.reading import DEFAULTS, begin, finish
from ccvportal.files.sheet import COMMA, DAY_FIRST, MONTH_FIRST, POINT, Options, Sheet
from ccvportal.files.values import DATE_ORDER, DECIMAL_MARK

REPLAY_KINDS = ("agents", "sponsorships", "securities", "prices", "rates", "parameters", "trades", "events")
ENDINGS = (".csv", ".csv.gz", ".xlsx", ".xls")


def read_folder(
    folder: Path,
    kinds: Iterable[str] = REPLAY_KINDS,
    *,
    required: Iterable[str] = (),
    options: Options = DEFAULTS,
) -> dict[str, Sheet]:
    """The sheet of each kind that has a file. The signs of trades are left for intake to check."""
    options = replace(options, check_trade_signs=False)
    paths = _find(folder, kinds, required)
    files = {kind: begin(kind, path, path.name, options) for kind, path in paths.items()}
    borrowed = {DATE_ORDER: _shared_order(files), DECIMAL_MARK: _shared_mark(files)}
    for file in files.values():
        file.borrowed.update(borrowed)
    return {kind: finish(file, options) for kind, file in files.items()}


def _find(folder: Path, kinds: Iterable[str], required: Iterable[str]) -> dict[str, Path]:
    try:
        present = sorted(folder.iterdir())
    except OSError as error:
        cause = _("The folder cannot be opened: %(cause)s.") % {"cause": error.strerror}
        raise BadRows(str(folder), [Problem(None, "", cause)]) from None
    paths = {}
    for kind in kinds:
        found = [path for path in present if path.name.lower() in [kind + ending for ending in ENDINGS]]
        if len(found) > 1:
            cause = _("The folder also has %(name)s. Keep only one.") % {"name": found[1].name}
            raise BadRows(found[0].name, [Problem(None, "", cause)])
        if found:
            paths[kind] = found[0]
    for kind in required:
        if kind not in paths:
            raise BadRows(f"{kind}.csv", [Problem(None, "", _("The folder must have this file."))])
    return paths


def _proven(files: dict[str, Conventions], convention: str) -> str:
    # A publisher's download says nothing of how the other files were saved.
    return only(file.proven(convention) for file in files.values() if not file.draft.layout.publisher)


def _delimiter(files: dict[str, Conventions]) -> str:
    """The delimiter that the folder's files show.

    Excel separates cells with semicolons where the decimal mark is a comma, and the day comes first.
    """
    return only(file.draft.delimiter for file in files.values() if not file.draft.layout.publisher)


def _shared_mark(files: dict[str, Conventions]) -> tuple[str, str]:
    mark = _proven(files, DECIMAL_MARK) or {",": POINT, ";": COMMA}.get(_delimiter(files), "")
    if mark == POINT:
        return mark, _("Numbers were read with a decimal point, which is what fits the whole folder.")
    return mark, _("Numbers were read with a decimal comma, which is what fits the whole folder.")


def _shared_order(files: dict[str, Conventions]) -> tuple[str, str]:
    order = (
        _proven(files, DATE_ORDER) or _order_that_fits(files) or {";": DAY_FIRST}.get(_delimiter(files), "")
    )
    if order == DAY_FIRST:
        return order, _("Dates were read day first, which is what fits the whole folder.")
    return order, _("Dates were read month first, which is what fits the whole folder.")


def _days(file: Conventions | None, column: str, order: str) -> list[date]:
    days = []
    for cell in file.draft.distinct[column] if file else ():
        with suppress(ValueError):  # The cell is named as a bad row later.
            days.append(parse_date(cell, order))
    return days


def _order_that_fits(files: dict[str, Conventions]) -> str:
    """The order of day and month under which the folder's dates make sense.

    Read the wrong way, a week of activity is scattered over months, or trades fall on a weekend.
    """
    spans, on_weekdays = {}, []
    for order in (DAY_FIRST, MONTH_FIRST):
        traded = _days(files.get("trades"), "trade_date", order)
        active = traded + _days(files.get("events"), "at", order)
        days = active or _days(files.get("prices"), "date", order)
        if not days:
            return ""
        spans[order] = (max(days) - min(days)).days
        if all(day.weekday() < 5 for day in traded):
            on_weekdays.append(order)
    closest = min(spans, key=spans.__getitem__)
    return closest if spans[closest] * 3 < max(spans.values()) else only(on_weekdays)
