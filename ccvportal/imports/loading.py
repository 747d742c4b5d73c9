"""Storing a sheet through the services of its subject: all of it, or nothing."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from ccvportal.common import facts
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock
from ccvportal.files.sheet import Sheet
from ccvportal.imports import (
    accounts,
    depository,
    market_data,
    members,
    opening,
    price_rows,
    statements,
    trades,
)
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.market.bar_lock import writing_bars

# In the order in which a new installation needs them.
LOADERS: dict[str, Callable[[Stamp, Rows], Loaded]] = {
    "parameters": opening.load_parameters,
    "agents": members.load_agents,
    "sponsorships": members.load_sponsorships,
    "accounts": accounts.load_accounts,
    "securities": market_data.load_securities,
    "prices": price_rows.load_prices,
    "rates": market_data.load_rates,
    "balances": opening.load_balances,
    "trades": trades.load_trades,
    "advices": depository.load_advices,
    "statement": statements.load_statement,
}


def loading(kind: str, sheet: Sheet) -> AbstractContextManager[None]:
    """A transaction in which to check a sheet and load it. A long history leaves the books free."""
    return writing_bars(len(sheet)) if kind == "prices" else books_lock()


def load(stamp: Stamp, kind: str, sheet: Sheet) -> Loaded:
    """Store a sheet, or raise ``BadRows`` with every row that cannot be. A repeated sheet changes nothing."""
    with loading(kind, sheet), facts.reacting():
        rows = Rows(sheet)
        loaded = LOADERS[kind](stamp, rows)
        rows.refuse_if_bad()
        return loaded
