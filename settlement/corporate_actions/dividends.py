"""Cash dividends: on shares that were late at the record date, and on those that the CCV held."""

from collections import Counter

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import cost
from ccvportal.ledger.models import Balance
from settlement.corporate_actions.payments import PAID_INTO, pay
from settlement.corporate_actions.rules import late_dividends
from settlement.cycles.book import Book
from settlement.models import CashSettlementParty, CorporateAction, Entitlement
from settlement.words import Blame, Shortage, Side


def _rights_on_late_shares(book: Book, action: CorporateAction) -> list[Entitlement]:
    """The dividend that passes from late sellers to their buyers. None passes where only cash was lacking.

    Shares that were settled in cash that afternoon count: their buyers should have held them at the close.
    """
    late: dict[Side, Counter[tuple[str, int]]] = {Side.SELL: Counter(), Side.BUY: Counter()}
    for run in book.runs:
        if run.security == action.security_id and run.cause not in (Shortage.CASH, Shortage.POOL):
            late[Side(run.side)][book.roster.trader(run.account).code, run.account] += run.open
    struck = CashSettlementParty.objects.filter(
        settlement__date=book.day, settlement__security=action.security
    )
    for account, role, shares in struck.values_list("account", "role", "quantity"):
        late[Side.SELL if role == Blame.LATE else Side.BUY][book.roster.trader(account).code, account] += (
            shares
        )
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


def rights_now(stamp: Stamp, action: CorporateAction) -> list[Entitlement]:
    """Who would collect or pay a dividend if this were its record date's close. They are not saved."""
    book = Book(stamp)
    held = Balance.objects.filter(asset=action.security.key, kind__in=PAID_INTO, amount__gt=0)
    return _rights_on_late_shares(book, action) + [
        Entitlement(
            agent=book.roster.by_code[row.owner],
            place=row.kind,
            shares=row.amount,
            amount=cost(row.amount, action.per_share or 0),
        )
        for row in held.order_by("owner", "kind")
    ]


@article("376")
def record_rights(stamp: Stamp, action: CorporateAction) -> None:
    """Record who collects or pays a dividend, after the record date's sweep. The caller holds the lock."""
    rights = rights_now(stamp, action)
    for right in rights:
        right.action = action
    Entitlement.objects.bulk_create(rights)


def pay_dividend(stamp: Stamp, action: CorporateAction) -> None:
    """Pay a dividend whose rights are recorded. The caller holds the lock.

    On shares that the CCV held, the issuer's cash is credited. On late shares, the seller owes it and the
    buyer collects it as a cash balance.
    """
    pay(stamp, action, action.entitlements.select_related("agent").order_by("id"), "dividend", action.key)
