"""Opening or closing a day, with the due dates that this moves."""

from datetime import date

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.rulebook import calendar
from settlement.trades.intake import move_due_dates


@locked
def change_day(stamp: Stamp, day: date, *, is_holiday: bool, source: str) -> int:
    """Open or close a day, and return how many batches of trades now fall due on another."""
    calendar.change_day(stamp, day, is_holiday=is_holiday, source=source)
    return move_due_dates(stamp)
