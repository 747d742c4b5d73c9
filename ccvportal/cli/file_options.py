"""The options of every command that reads files."""

from typing import Any

from django.core.management.base import CommandParser

from ccvportal.files.sheet import COMMA, DAY_FIRST, MONTH_FIRST, POINT, Options
from ccvportal.files.words import from_system


def add_convention_options(parser: CommandParser) -> None:
    parser.add_argument(
        "--date-order",
        choices=[DAY_FIRST, MONTH_FIRST],
        help="day first or month first, for dates such as 03/04/2025",
    )
    parser.add_argument(
        "--decimal", choices=[POINT, COMMA], help="the decimal mark, for numbers such as 1.234"
    )


def add_file_options(parser: CommandParser) -> None:
    parser.add_argument("--security", metavar="KEY", help="whose prices these are, or which to take")
    parser.add_argument("--rate", metavar="NAME", help="which rate this is, or which to take: TIIE28 or FIX")
    parser.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook to read")
    add_convention_options(parser)


def reading_options(given: dict[str, Any]) -> Options:
    names = ("security", "rate", "sheet", "date_order", "decimal", "basis")
    chosen: dict[str, Any] = {name: from_system(given[name]) for name in names if given.get(name)}
    return Options(**chosen)
