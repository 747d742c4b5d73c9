"""The one function that writes to the books."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk, facts
from ccvportal.common.behind import writing_behind
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.common.kept import keeping_up
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, MAX_BALANCE, asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import CCV
from ccvportal.ledger.accounts import CAPITAL, RESERVE, Account, Kind
from ccvportal.ledger.balances import balances_by_account
from ccvportal.ledger.models import Balance, Posting, Transfer

COLUMNS = ("source_owner", "source_kind", "target_owner", "target_kind", "asset", "amount")
# The accounts from which the CCV pays what it owes. The pool is not one: its cash is for the cycles first.
PAYING_ACCOUNTS = (RESERVE, CAPITAL, Account(CCV, Kind.CASH_SETTLEMENTS))

# A transfer, a balance's key and a balance as the database holds them, with each kind as plain text.
TransferRow = tuple[str, str, str, str, str, int]
BalanceKey = tuple[str, str, str]
BalanceRow = tuple[str, str, str, int, int]
KIND_NAMES = {kind: kind.value for kind in Kind}


@dataclass(frozen=True)
class CashArrived(Fact):
    """Cash has reached one of the CCV's own accounts."""

    account: Account


@dataclass(frozen=True)
class CashReachedShare(Fact):
    """Cash has reached some agent's share of the clearing fund."""


@dataclass(frozen=True)
class CashReachedSettlement(Fact):
    """Cash has reached some agent's settlement account."""


class Move(NamedTuple):
    """Centavos or shares from one account to another. A negative amount goes the other way."""

    source: Account
    target: Account
    amount: int
    asset: str = CASH


def digest_of(concept: str, rows: Iterable[TransferRow]) -> str:
    """The hash of a posting's content.

    Stored postings are checked against this encoding, so it never changes.
    """
    lines = sorted([f"{a}\t{b}\t{c}\t{d}\t{asset}\t{amount}" for a, b, c, d, asset, amount in rows])
    return hashlib.sha256("\n".join([concept, *lines]).encode()).hexdigest()


def _rows(moves: Iterable[Move]) -> list[TransferRow]:
    return [
        (source[0], KIND_NAMES[source[1]], target[0], KIND_NAMES[target[1]], asset, amount)
        if amount > 0
        else (target[0], KIND_NAMES[target[1]], source[0], KIND_NAMES[source[1]], asset, -amount)
        for source, target, amount, asset in moves
        if amount
    ]


def _check(kind: Kind, owner: str, asset: str, before: int, after: int) -> None:
    if after < 0 and kind != Kind.OUTSIDE:
        values = {"account": kind.label, "owner": owner, "has": asset_text(asset, before)}
        raise Refusal("insufficient_balance", _("%(account)s of %(owner)s holds only %(has)s.") % values)
    if abs(after) > MAX_BALANCE:
        message = _("The books cannot hold more than %(most)s.")
        raise Refusal("too_large", message % {"most": asset_text(asset, MAX_BALANCE)})


def _balances_after(rows: list[TransferRow]) -> list[BalanceRow]:
    """The balances that these transfers change, each with its id, which is 0 if they open it."""
    changes: dict[tuple[str, str], dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for source_owner, source_kind, target_owner, target_kind, asset, amount in rows:
        changes[source_owner, source_kind][asset] -= amount
        changes[target_owner, target_kind][asset] += amount
    owners, kinds = map(set, zip(*changes, strict=True))
    stored = balances_by_account(kinds, owners, set().union(*changes.values()))
    after = []
    for (owner, kind), own in changes.items():
        held = stored.get((owner, kind), {})
        for asset, change in own.items():
            before, pk = held.get(asset, (0, 0))
            if not 0 <= before + change <= MAX_BALANCE:
                _check(Kind(kind), owner, asset, before, before + change)
            if change:
                after.append((kind, owner, asset, before + change, pk))
    return after


def _write_balances(balances: list[BalanceRow]) -> None:
    new, changed = [row[:-1] for row in balances if not row[-1]], [row for row in balances if row[-1]]
    opened = [(*row, pk) for row, pk in zip(new, bulk.take_ids(Balance, len(new)), strict=True)]
    with keeping_up(Balance) as known:
        bulk.insert_rows(Balance, ["kind", "owner", "asset", "amount", "id"], opened)
        bulk.update_rows(Balance, ["amount"], [row[-2:] for row in changed])
        for kind, owner, asset, amount, pk in opened + changed if known else ():
            known.setdefault((owner, kind), {})[asset] = amount, pk


def key_reused(key: str) -> Refusal:
    message = _("%(key)s was already booked with other figures. Use a new reference.")
    return Refusal("key_reused", message % {"key": key})


@locked
@writing_behind()
def post(
    stamp: Stamp, concept: str, moves: Iterable[Move], *, key: str = "", reference: str = ""
) -> Posting | None:
    """Book the moves together, and return the posting; or None if nothing was written.

    A caller that may be asked twice gives a ``key``: the same key again writes nothing, and with other
    content it is refused. Only the end result must leave no account overdrawn.
    """
    if not (rows := _rows(moves)):
        return None
    digest = digest_of(concept, rows)
    if key and (earlier := Posting.objects.filter(key=key).first()):
        if earlier.digest != digest:
            raise key_reused(key)
        return None
    balances = _balances_after(rows)
    posting = Posting.objects.create(
        key=key or f"{concept}#{bulk.next_id(Posting)}",
        digest=digest,
        concept=concept,
        reference=reference,
        at=stamp.at,
        date=stamp.day,
    )
    audit.record(stamp, "ledger.post", posting.key, concept=concept, digest=digest, reference=reference)
    # These come last, so that a caller that is writing behind need not wait for them.
    _write_balances(balances)
    bulk.insert_rows(Transfer, COLUMNS, rows, posting=posting.pk)
    credited = {(owner, kind) for _owner, _kind, owner, kind, asset, _amount in rows if asset == CASH}
    facts.record(*(CashArrived(stamp, account) for account in PAYING_ACCOUNTS if account in credited))
    if any(kind == Kind.CLEARING_FUND for _owner, kind in credited):
        facts.record(CashReachedShare(stamp))
    if any(kind == Kind.SETTLEMENT for _owner, kind in credited):
        facts.record(CashReachedSettlement(stamp))
    return posting
