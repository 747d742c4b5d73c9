"""The balances with which the books began, and their corrections."""

from dataclasses import dataclass
from datetime import datetime

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.models import Transfer
from ccvportal.ledger.posting import Move, post

CONCEPT = "opening_balance"


@dataclass
class OpeningBalance:
    """``loaded`` is what the file gave, and ``amount`` what it is after any correction."""

    account: Account
    asset: str
    loaded: int
    amount: int
    loaded_at: datetime
    source: str
    corrected_at: datetime | None = None
    reason: str = ""


def opening_balances() -> list[OpeningBalance]:
    found: dict[tuple[Account, str], OpeningBalance] = {}
    for row in Transfer.objects.filter(posting__concept=CONCEPT).select_related("posting").order_by("id"):
        source, target = (
            Account(row.source_owner, Kind(row.source_kind)),
            Account(row.target_owner, Kind(row.target_kind)),
        )
        account, amount = (target, row.amount) if source == OUTSIDE else (source, -row.amount)
        if known := found.get((account, row.asset)):
            known.amount += amount
            known.corrected_at, known.reason = row.posting.at, row.posting.reference
        else:
            found[account, row.asset] = OpeningBalance(
                account, row.asset, amount, amount, row.posting.at, row.posting.reference
            )
    return list(found.values())


def opening_balance(account: Account, asset: str) -> OpeningBalance | None:
    return next((each for each in opening_balances() if (each.account, each.asset) == (account, asset)), None)


def open_with(stamp: Stamp, account: Account, asset: str, amount: int, source: str) -> bool:
    """Open an account in one asset, and say whether anything was posted."""
    key = f"{CONCEPT}/{account.owner}/{account.kind}/{asset}"
    try:
        return bool(post(stamp, CONCEPT, [Move(OUTSIDE, account, amount, asset)], key=key, reference=source))
    except Refusal as refusal:
        if refusal.code != "key_reused":
            raise
        message = _("This account opened with another figure. Correct it on the page of opening balances.")
        raise Refusal("key_reused", message) from None


@locked
def correct_opening_balance(stamp: Stamp, account: Account, asset: str, amount: int, reason: str) -> None:
    """Post the difference. It is refused if the account no longer holds what would have to leave."""
    if not (known := opening_balance(account, asset)):
        raise Refusal("no_opening_balance", _("This account has no opening balance. Load it from a file."))
    if amount == known.amount:
        message = _("The opening balance is already %(amount)s.")
        raise Refusal("unchanged", message % {"amount": asset_text(asset, amount)})
    post(stamp, CONCEPT, [Move(OUTSIDE, account, amount - known.amount, asset)], reference=reason)
    audit.record(
        stamp,
        "opening_balance.correct",
        account.owner,
        kind=account.kind,
        asset=asset,
        before=known.amount,
        after=amount,
    )
