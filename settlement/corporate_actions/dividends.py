"""Cash dividends: on shares that were late at the record date, and on those that the CCV held."""

from collections import Counter

from ccvportal.common.clock import Stamp
from ccvportal.common.money import cost, share_out
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move, post
from guarantees.calls.call_book import CallBook
from settlement.cycles.book import Book
from settlement.models import CorporateAction, Entitlement
from settlement.words import BUY, SELL, Shortage

# Where the dividend on an account's shares goes.
PAID_INTO = {
    Kind.SETTLEMENT.value: Kind.SETTLEMENT,
    Kind.CONTRIBUTIONS.value: Kind.CONTRIBUTIONS,
    Kind.CLEARING_FUND.value: Kind.CLEARING_FUND,
    Kind.EARLY_DELIVERY.value: Kind.CONTRIBUTIONS,
    Kind.OUTGOING.value: Kind.CONTRIBUTIONS,
}


def _late_shares(book: Book, action: CorporateAction) -> list[Entitlement]:
    """One total, rounded once and shared on each side, so that the pool neither gains nor loses."""
    sides: dict[str, Counter[tuple[str, int]]] = {SELL: Counter(), BUY: Counter()}
    for run in book.runs:
        if run.security == action.security_id and run.cause not in (Shortage.CASH, Shortage.POOL):
            sides[run.side][book.roster.trader(run.account).code, run.account] += run.open
    total = cost(min(shares.total() for shares in sides.values()), action.per_share or 0)
    return [
        Entitlement(
            agent=book.roster.trader(account),
            account_id=account,
            place=side,
            shares=shares[code, account],
            amount=amount if side == BUY else -amount,
        )
        for side, shares in (sides.items() if total else ())
        for (code, account), amount in share_out(total, shares).items()
    ]


def record_rights(stamp: Stamp, action: CorporateAction) -> None:
    """At the record date's close, after the sweep. The caller holds the lock."""
    book = Book(stamp)
    held = Balance.objects.filter(asset=action.security.key, kind__in=PAID_INTO, amount__gt=0)
    rights = _late_shares(book, action) + [
        Entitlement(
            agent=book.roster.by_code[row.owner],
            place=row.kind,
            shares=row.amount,
            amount=cost(row.amount, action.per_share or 0),
        )
        for row in held.order_by("owner", "kind")
    ]
    for right in rights:
        right.action = action
    Entitlement.objects.bulk_create(rights)


def pay_dividend(stamp: Stamp, action: CorporateAction) -> None:
    """The issuer's cash is credited; the late sellers' becomes a cash balance. The caller holds the lock."""
    book, calls, moves = Book(stamp), CallBook(stamp), []
    for right in action.entitlements.select_related("agent").order_by("id"):
        amount = right.amount or 0
        if right.account_id:
            book.add_cash(right.account_id, amount)
            continue
        kind = PAID_INTO[right.place]
        moves.append(Move(OUTSIDE, Account(right.agent.code, kind), amount))
        if kind == Kind.CONTRIBUTIONS:
            calls.credit_contributions(right.agent_id, amount)
    book.save()
    post(stamp, "dividend", moves, key=action.key, reference=action.security.key)
    calls.save()
