"""The capital's advances against the securities in a mutualised share of the clearing fund.

The securities stay in the share, blocked, so that splits, dividends and maturities reach them. The share
counts for that much less, and any cash that comes into it repays the capital.
"""

from collections.abc import Iterable, Mapping

from django.db.models import Sum
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.ledger.accounts import CAPITAL, Account
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move, post
from guarantees.models import Default, Fund, ShareAdvance

REPAID = "share_advance_repaid"


def owed_by(code: str) -> int:
    return ShareAdvance.objects.filter(owner=code).owed().get(code, 0)


@article("431", "457")
def advance(stamp: Stamp, default: Default, amounts: Mapping[Account, int]) -> list[Move]:
    """Store the advances, tell the shares' owners, and return the moves for the caller to post."""
    message = gettext_noop(
        "The CCV's capital advanced %(amount)s of your part in the default of %(agent)s. The securities in "
        "your share of the clearing fund are blocked, and may be sold, until you deposit that in cash."
    )
    for share, amount in amounts.items():
        default.share_advances.create(owner=share.owner, amount=amount, at=stamp.at)
        values = {"amount": money_text(amount), "agent": default.agent, "link": links.MUTUALISATIONS}
        notify(stamp, Topic.DEFAULTS, "default.share_blocked", share.owner, message, **values)
    return [Move(CAPITAL, share, amount) for share, amount in amounts.items()]


def with_repayments(moves: Iterable[Move]) -> list[Move]:
    """Those moves, and the repayments to the capital that would follow them. Nothing is written."""
    moves, owed = list(moves), ShareAdvance.objects.owed()
    for owner, left in owed.items():
        share = Fund.CLEARING_FUND.account(owner)
        coming = sum(move.amount for move in moves if (move.target, move.asset) == (share, CASH))
        moves.append(Move(share, CAPITAL, min(left, coming)))
    return moves


@locked
def repay_capital(stamp: Stamp) -> None:
    """Repay the capital, oldest default first, with whatever cash the shares that owe it hold."""
    debts = ShareAdvance.objects.values_list("default", "owner").annotate(left=Sum("amount"))
    for folio, owner, left in list(debts.filter(left__gt=0).order_by("default", "owner")):
        share = Fund.CLEARING_FUND.account(owner)
        if not (paid := min(left, balance(share))):
            continue
        row = ShareAdvance.objects.create(default_id=folio, owner=owner, amount=-paid, at=stamp.at)
        post(stamp, REPAID, [Move(share, CAPITAL, paid)], reference=row.default.key)
        if owed := owed_by(owner):
            message = gettext_noop(
                "%(amount)s from your share of the clearing fund repaid the CCV's capital. "
                "Its securities stay blocked for %(owed)s more."
            )
        else:
            message = gettext_noop(
                "%(amount)s from your share of the clearing fund repaid the CCV's capital. "
                "Nothing in the share is blocked now."
            )
        values = {"amount": money_text(paid), "owed": money_text(owed), "link": links.MUTUALISATIONS}
        notify(stamp, Topic.DEFAULTS, "default.share_repaid", owner, message, **values)
