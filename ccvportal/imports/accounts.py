"""Loading members' and the CCV's first accounts. A change goes through their pages, with its notice."""

from typing import Any

from django.utils.translation import gettext as _

from ccvportal.agents.members import agent_by_code
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import CCV
from ccvportal.custody.accounts.numbers import clean_cash_account, clean_depository_number
from ccvportal.custody.accounts.own import SHARES, OwnAccounts, register_own_account
from ccvportal.custody.accounts.rules import Purpose, number_key
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.registry.member_file import Numbers, notify_accounts

REQUIRED = ("identifier", "folio", "cash_account", "securities_account")
NUMBERS = (*REQUIRED, "guarantee_account")


def _differs(owner: object) -> Refusal:
    message = _("%(owner)s already has other accounts on file. Change them from its page.")
    return Refusal("accounts_exist", message % {"owner": owner})


def _load_member(stamp: Stamp, code: str, numbers: dict[str, str]) -> bool:
    agent = agent_by_code(code)
    if known := agent.depository_accounts.order_by("id").last():
        if any(number_key(getattr(known, name)) != number_key(text) for name, text in numbers.items()):
            raise _differs(agent)
        return False
    notify_accounts(stamp, agent, Numbers(**numbers), stamp.day)
    return True


def _load_own(stamp: Stamp, purpose: Purpose, numbers: dict[str, str]) -> bool:
    own = OwnAccounts(stamp.day)
    given = {CASH: numbers["cash_account"], SHARES: numbers["securities_account"]}
    pairs = [(own.on_file(purpose, asset), number) for asset, number in given.items() if number]
    if any(old and number_key(old) != number_key(new) for old, new in pairs):
        raise _differs(f"{CCV} ({purpose.label})")
    if pairs and all(old for old, _new in pairs):
        return False
    register_own_account(stamp, purpose, given[CASH], given[SHARES])
    return True


def _numbers(rows: Rows, row: int, record: dict[str, Any], *, own: bool) -> dict[str, str]:
    numbers = dict.fromkeys(NUMBERS, "")
    for name in NUMBERS:
        with rows.noting(row, name):
            if record[name]:
                numbers[name] = (clean_cash_account if name == "cash_account" else clean_depository_number)(
                    record[name]
                )
            elif name in REQUIRED and not own:
                raise Refusal("no_account", _("A member needs this number (article 304)."))
    with rows.noting(row, "purpose"):
        if own != bool(record["purpose"]):
            raise Refusal(
                "bad_purpose", _("Give a purpose for each of the CCV's accounts, and none for a member's.")
            )
    return numbers


def load_accounts(stamp: Stamp, rows: Rows) -> Loaded:
    loaded = Loaded()
    for row, record in rows:
        problems, own = len(rows.problems), record["owner"].upper() == CCV
        numbers = _numbers(rows, row, record, own=own)
        if len(rows.problems) == problems:
            with rows.noting(row, "owner", no_account="cash_account", cash_only="securities_account"):
                new = (
                    _load_own(stamp, Purpose(record["purpose"]), numbers)
                    if own
                    else _load_member(stamp, record["owner"], numbers)
                )
                loaded.new, loaded.unchanged = loaded.new + new, loaded.unchanged + (not new)
    return loaded
