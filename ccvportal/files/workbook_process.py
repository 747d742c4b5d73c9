"""The script that parses a workbook for ``grids.workbook_grids``. It imports nothing of the project.

Arguments: the limits on memory and on cells. Reads the workbook from standard input and writes
its sheets, pickled. Exit 1 means damaged; any other failure, too large.
"""

import contextlib
import io
import pickle
import resource
import sys
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE = 3


def _cell(value: Any) -> Any:
    """Text, a float, a date or a time. A fraction of a day is off by up to a millisecond."""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int):
        return float(value)
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, time):
        return _cell(datetime.combine(date.min, value)).time()
    if isinstance(value, datetime) and not 1000 < value.microsecond < 999000:
        return (value + timedelta(milliseconds=1)).replace(microsecond=0)
    return value


def main(memory: int, cells: int) -> int:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError, OSError):  # macOS does not take this limit
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    seen: dict[Any, Any] = {}
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if cells < 0:
            return TOO_LARGE
        rows = [[seen.setdefault(cell, cell) for cell in map(_cell, row)] for row in sheet.iter_rows()]
        sheets.append((about.name, rows))
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*map(int, sys.argv[1:])))
    except MemoryError:
        sys.exit(TOO_LARGE)
    except CalamineError as error:
        sys.exit(TOO_LARGE if "limit" in str(error) else 1)
