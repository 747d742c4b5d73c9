"""Storing a sheet through the services of its subject: all of it, or nothing."""

from collections.abc import Callable

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.files.sheet import Sheet
from ccvportal.imports import accounts, depository, market_data, members, opening, statements, trades
from ccvportal.imports.rows import Loaded, Rows

# In the order in which a new installation needs them.
LOADERS: dict[str, Callable[[Stamp, Rows], Loaded]] = {
    "parameters": opening.load_parameters,
    "agents": members.load_agents,
    "sponsorships": members.load_sponsorships,
    "accounts": accounts.load_accounts,
    "securities": market_data.load_securities,
    "prices": market_data.load_prices,
    "rates": market_data.load_rates,
    "balances": opening.load_balances,
    "trades": trades.load_trades,
    "advices": depository.load_advices,
    "statement": statements.load_statement,
}


@locked
def load(stamp: Stamp, kind: str, sheet: Sheet) -> Loaded:
    """Store a sheet, or raise ``BadRows`` with every row that cannot be. A repeated sheet changes nothing."""
    rows = Rows(sheet)
    loaded = LOADERS[kind](stamp, rows)
    rows.refuse_if_bad()
    return loaded
