"""Loading the depository's statement of cash and shares."""

from collections import Counter, defaultdict
from datetime import date
from functools import cache, partial
from itertools import chain

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.own import SHARES, OwnAccounts
from ccvportal.custody.accounts.rules import NAMES, number_key, tidied
from ccvportal.custody.link import link_confirmed
from ccvportal.files.words import shown
from ccvportal.imports.assets import ASSET_FAULTS, is_cash, units_of
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.depository.reconciliation.receiving import check_statement, receive_table
from ccvportal.interchange.depository.reconciliation.reviewing import fit_at_once
from ccvportal.interchange.depository.statement import Scope, Statement
from ccvportal.market.identifiers import SecurityIndex

# A day's balances, by the account as the table has it and by the asset.
Table = dict[str, Counter[str]]


def _in_total(own: OwnAccounts, table: Table) -> bool:
    """Whether the table's accounts cannot be told apart as ours: a label of its own is not a wrong number."""
    known = [bool(own.purposes(account)) for account in table]
    if all(known) or "" in table:
        return "" in table
    return not own.rows or not (any(known) or link_confirmed(own.day))


def _by_account(own: OwnAccounts, table: Table) -> list[Statement]:
    """A purpose's name stands for its cash and its securities accounts, which other purposes may share."""
    parts: dict[tuple[str, Scope], Counter[str]] = defaultdict(Counter)
    for name, balances in table.items():
        cash, shares = (own.identify(name, asset) or name for asset in (CASH, SHARES))
        parts[cash, Scope.CASH].update({asset: units for asset, units in balances.items() if asset == CASH})
        parts[shares, Scope.SECURITIES].update(
            {asset: units for asset, units in balances.items() if asset != CASH}
        )
    statements = []
    for account in dict.fromkeys(account for account, _scope in parts):
        scopes = [scope for scope in (Scope.CASH, Scope.SECURITIES) if (account, scope) in parts]
        held = {asset: units for scope in scopes for asset, units in parts[account, scope].items()}
        statements.append(Statement(account, own.day, held, Scope.EVERYTHING if scopes[1:] else scopes[0]))
    return statements


def _statements(rows: Rows, day: date, table: Table) -> list[Statement]:
    own = OwnAccounts(day)
    if not _in_total(own, table):
        return _by_account(own, table)
    if any(map(own.purposes, table)):
        message = _("Not every row of %(day)s names an account of the CCV's, so it is reconciled in total.")
        rows.sheet.note(message % {"day": day})
    total: Counter[str] = Counter()
    for balances in table.values():
        total.update(balances)
    return [Statement("", day, total)]


def _account(own: OwnAccounts, text: str) -> str:
    """One spelling for each account. A spreadsheet drops the zeros that a number begins with."""
    if purpose := NAMES.get(key := number_key(text)):
        return purpose.value
    numbers = {number for row in own.rows for number in (row.cash_account, row.securities_account)}
    padded = {number_key(n) for n in numbers if key.isdigit() and number_key(n).lstrip("0") == key}
    return own.identify(text, CASH) or (len(padded) == 1 and own.identify(padded.pop(), CASH)) or tidied(text)


def load_statement(stamp: Stamp, rows: Rows, *, day_by_day: bool = False) -> Loaded:
    """Load the depository's statement and reconcile it.

    A security that the CCV does not know is kept under the depository's name for it, and makes a break.
    With ``day_by_day`` the caller holds no lock: each day has a transaction, and a long one has several.
    Otherwise all are stored together, and if they are too much for that, reconciled after the commit.
    """
    index, account_of = SecurityIndex(), cache(partial(_account, OwnAccounts(stamp.day)))
    days: dict[date, Table] = defaultdict(lambda: defaultdict(Counter))
    for row, record in rows:
        with rows.noting(row, "balance", repeated_row="asset", future_date="date", **ASSET_FAULTS):
            name, day = record["asset"], record["date"]
            asset = CASH if is_cash(name) else index.key(name) if index.knows(name) else shown(name)[:40]
            if day > stamp.day:
                raise Refusal("future_date", _("%(day)s has not come yet") % {"day": day})
            if asset in (balances := days[day][account_of(record["account"] or "")]):
                raise Refusal("repeated_row", _("An earlier row has this account and asset. Keep one."))
            balances[asset] = units_of(asset, record["balance"])
    loaded = Loaded()
    statements = {day: _statements(rows, day, days[day]) for day in ([] if rows.problems else sorted(days))}
    for each in chain.from_iterable(statements.values()):
        check_statement(stamp, each)
    lines = {day: sum(len(each.balances) for each in stated) for day, stated in statements.items()}
    at_once = None if day_by_day else fit_at_once(lines)
    for day in statements:
        stored = receive_table(stamp, statements[day], rows.sheet.name, at_once=at_once)
        for statement, earlier in stored:
            if statement.pending and day_by_day:
                statement.refresh_from_db(fields=["differences", "pending"])
            for asset, units in statement.balances.items():
                loaded.count(earlier.get(asset), units)
        if at_once is False:
            rows.sheet.note(_("There is much to compare, so the differences are found after it is stored."))
        elif any(statement.pending for statement, _earlier in stored):
            message = _("The statement of %(day)s is stored, and is still being reconciled.")
            rows.sheet.note(message % {"day": day})
        elif differences := sum(statement.differences for statement, _earlier in stored):
            message = _("Assets that differ from the books on %(day)s: %(count)d.")
            rows.sheet.note(message % {"day": day, "count": differences})
    return loaded
