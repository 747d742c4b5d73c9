"""What some moves would do to the books, for the approver. Nothing here writes or takes the lock."""

from collections import Counter
from collections.abc import Iterable

from ccvportal.common.money import asset_text
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move
from ccvportal.web.commands import Facts, change


def balance_changes(moves: Iterable[Move]) -> Facts:
    """Each account that the moves change, with its balance before and after."""
    changes: Counter[tuple[Account, str]] = Counter()
    for source, target, amount, asset in moves:
        changes[source, asset] -= amount
        changes[target, asset] += amount
    facts = []
    for (account, asset), moved in changes.items():
        if moved and account != OUTSIDE:
            held = balance(account, asset)
            figures = change(asset_text(asset, held), asset_text(asset, held + moved))
            facts.append((f"{account.owner} · {Kind(account.kind).label}", figures))
    return facts
