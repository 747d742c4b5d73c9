"""Loading parameters, and the balances with which the books begin."""

from collections.abc import Callable, Collection
from functools import cache
from statistics import median_low
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.agents.members import agent_by_code
from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, money_text
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import CCV
from ccvportal.files.sheet import Sheet
from ccvportal.imports.assets import units_of
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.ledger import opening_balances
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.posting import Move
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.rulebook.models import ParameterValue
from ccvportal.rulebook.parameters import Parameters, parameters_on, set_parameter

OWN_ACCOUNTS = {Kind.POOL, Kind.RESERVE, Kind.CAPITAL}
HOLD_SHARES = {Kind.SETTLEMENT, Kind.CONTRIBUTIONS, Kind.CLEARING_FUND}
MINIMUMS = {Kind.CONTRIBUTIONS: "minimum_contribution", Kind.CLEARING_FUND: "clearing_fund_minimum"}
# A lost decimal mark makes an amount a hundred times larger.
OUTLIER_TIMES = 50


def load_parameters(stamp: Stamp, rows: Rows) -> Loaded:
    stored = {(row.name, row.effective_from): row.value for row in ParameterValue.objects.order_by("id")}
    loaded = Loaded()
    given: dict[tuple[str, Any], str] = {}
    for row, record in rows:
        name, value, day = record["name"], record["value"], record["effective_from"]
        with rows.noting(row, "name", bad_value="value", notice_period="effective_from"):
            if given.setdefault((name, day), value) != value:
                raise Refusal("repeated_row", _("An earlier row gives other terms for this. Keep one."))
            if loaded.count(stored.get((name, day)), value):
                set_parameter(stamp, name, value, day, rows.sheet.name)
                stored[name, day] = value
    return loaded


def load_balances(stamp: Stamp, rows: Rows) -> Loaded:
    """Each account opens once in each asset, so a file sent twice credits nothing twice."""
    index, loaded, agent_of = SecurityIndex(), Loaded(), cache(agent_by_code)
    columns = {"unknown_agent": "owner", "bad_account": "account"}
    columns |= dict.fromkeys(["unknown_security", "ambiguous_security", "cash_only"], "asset")
    opened = {(each.account, each.asset): each.amount for each in opening_balances.opening_balances()}
    cash: dict[int, Move] = {}
    for row, record in rows:
        with rows.noting(row, "balance", **columns):
            move = _opening_move(record, index, agent_of)
            if move.asset == CASH and move.amount:
                cash[row] = move
            if opened.get((move.target, move.asset)) == move.amount or not opening_balances.open_with(
                stamp, move.target, move.asset, move.amount, rows.sheet.name
            ):
                loaded.unchanged += 1
            else:
                loaded.new += 1
    _warn_of_outliers(rows.sheet, cash, parameters_on(stamp.day))
    return loaded


def _usual(kind: Kind, amounts: Collection[int], parameters: Parameters) -> int:
    """The median of a fund's opening cash or, with fewer than three figures, its minimum."""
    return median_low(amounts) if len(amounts) >= 3 else parameters.value(MINIMUMS[kind])


def _is_outlier(amount: int, usual: int) -> bool:
    return bool(usual) and not usual < amount * OUTLIER_TIMES < usual * OUTLIER_TIMES**2


def _warn_of_outliers(sheet: Sheet, cash: dict[int, Move], parameters: Parameters) -> None:
    for kind in MINIMUMS:
        amounts = {row: move.amount for row, move in cash.items() if move.target.kind == kind}
        usual = _usual(kind, amounts.values(), parameters)
        for row, amount in amounts.items():
            if _is_outlier(amount, usual):
                message = _("Row %(row)d opens with %(amount)s, far from the usual %(usual)s. Check it.")
                sheet.note(message % {"row": row, "amount": money_text(amount), "usual": money_text(usual)})


def doubt_about(account: Account, asset: str, amount: int, parameters: Parameters) -> str:
    """The warning, if any, for correcting an opening balance to this amount: the same check as a file's."""
    if asset != CASH or account.kind not in MINIMUMS or not amount:
        return ""
    others = [
        each.amount
        for each in opening_balances.opening_balances()
        if (each.account.kind, each.asset) == (account.kind, CASH) and each.account != account and each.amount
    ]
    if not _is_outlier(amount, usual := _usual(account.kind, [*others, amount], parameters)):
        return ""
    values = {"amount": money_text(amount), "usual": money_text(usual)}
    return _("%(amount)s is far from the usual %(usual)s. Check it.") % values


def _opening_move(record: dict[str, Any], index: SecurityIndex, agent_of: Callable[[str], Agent]) -> Move:
    owner, kind = record["owner"], Kind(record["account"])
    if (owner == CCV) != (kind in OWN_ACCOUNTS):
        raise Refusal("bad_account", _("CCV owns pool, reserve and capital; agents own the other accounts."))
    if owner != CCV and not agent_of(owner).clears and kind != Kind.CONTRIBUTIONS:
        raise Refusal("bad_account", _("A non-clearing agent has only an account of contributions."))
    asset = CASH if record["asset"].upper() == CASH else index.key(record["asset"])
    if asset != CASH and kind not in HOLD_SHARES:
        raise Refusal("cash_only", _("This account opens only with cash."))
    return Move(OUTSIDE, Account(owner, kind), units_of(asset, record["balance"]), asset)
