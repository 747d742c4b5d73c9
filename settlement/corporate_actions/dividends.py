"""Cash dividends: on shares that were late at the record date, and on those that the CCV held."""

from collections import Counter

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import cost
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move, post
from guarantees.calls.call_book import CallBook
from settlement.corporate_actions.rules import late_dividends
from settlement.cycles.book import Book
from settlement.models import CorporateAction, Entitlement
from settlement.words import Shortage, Side

# Where the dividend on an account's shares goes.
PAID_INTO = {
    Kind.SETTLEMENT: Kind.SETTLEMENT,
    Kind.CONTRIBUTIONS: Kind.CONTRIBUTIONS,
    Kind.CLEARING_FUND: Kind.CLEARING_FUND,
    Kind.EARLY_DELIVERY: Kind.CONTRIBUTIONS,
    Kind.OUTGOING: Kind.CONTRIBUTIONS,
}


def _rights_on_late_shares(book: Book, action: CorporateAction) -> list[Entitlement]:
    """The dividend that passes from late sellers to their buyers. None passes where only cash was lacking."""
    late: dict[Side, Counter[tuple[str, int]]] = {Side.SELL: Counter(), Side.BUY: Counter()}
    for run in book.runs:
        if run.security == action.security_id and run.cause not in (Shortage.CASH, Shortage.POOL):
            late[Side(run.side)][book.roster.trader(run.account).code, run.account] += run.open
    return [
        Entitlement(
            agent=book.roster.trader(account),
            account_id=account,
            place=side,
            shares=late[side][code, account],
            amount=amount,
        )
        for (side, (code, account)), amount in late_dividends(late, action.per_share or 0).items()
    ]


@article("376")
def record_rights(stamp: Stamp, action: CorporateAction) -> None:
    """Record who collects or pays a dividend, after the record date's sweep. The caller holds the lock."""
    book = Book(stamp)
    held = Balance.objects.filter(asset=action.security.key, kind__in=PAID_INTO, amount__gt=0)
    rights = _rights_on_late_shares(book, action) + [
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
    """Pay a dividend whose rights are recorded. The caller holds the lock.

    On shares that the CCV held, the issuer's cash is credited. On late shares, the seller owes it and the
    buyer collects it as a cash balance.
    """
    book, calls, moves = Book(stamp), CallBook(stamp), []
    for right in action.entitlements.select_related("agent").order_by("id"):
        amount = right.amount or 0
        if right.account_id:
            book.add_cash(right.account_id, amount)
            continue
        kind = PAID_INTO[Kind(right.place)]
        moves.append(Move(OUTSIDE, Account(right.agent.code, kind), amount))
        if kind == Kind.CONTRIBUTIONS:
            calls.credit_contributions(right.agent_id, amount)
    book.save()
    post(stamp, "dividend", moves, key=action.key, reference=action.security.key)
    calls.save()
