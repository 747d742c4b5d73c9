"""Trades are numbered in the order in which they are stored."""

from ccvportal.common import trips
from settlement.models import TradeLoad

LAST_LOAD = f"SELECT last_trade FROM {TradeLoad._meta.db_table} ORDER BY first_trade DESC LIMIT 1"


def last_trade_id() -> int:
    """The loads are asked, and not the trades, whose rows a replay may still be writing."""
    return max((last for (last,) in trips.read(LAST_LOAD, ())), default=0)
