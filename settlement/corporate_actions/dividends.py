"""Cash dividends: on shares that were late at the record date, and on those that the CCV held."""

from collections import Counter
from datetime import date

from ccvportal.agents.roster import Roster
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import cost
from ccvportal.custody.instructions.queries import never_left
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance, Transfer
from guarantees.models import Determination
from settlement.corporate_actions.payments import PAID_INTO, pay
from settlement.corporate_actions.rules import late_dividends
from settlement.cycles.book import Book
from settlement.models import CashSettlementParty, CorporateAction, Entitlement
from settlement.words import Blame, Shortage, Side


def _rights_on_late_shares(book: Book, action: CorporateAction, day: date) -> list[Entitlement]:
    """The dividend that passes from late sellers to their buyers. None passes where only cash was lacking.

    Shares that were settled in cash that afternoon count: their buyers should have held them at the close.
    """
    late: dict[Side, Counter[tuple[str, int]]] = {Side.SELL: Counter(), Side.BUY: Counter()}
    for run in book.runs:
        if run.security == action.security_id and run.cause not in (Shortage.CASH, Shortage.POOL):
            late[Side(run.side)][book.roster.trader(run.account).code, run.account] += run.open
    struck = CashSettlementParty.objects.filter(settlement__date=day, settlement__security=action.security)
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


def _held_at_close(key: str, day: date) -> Counter[tuple[str, str]]:
    """The shares that the CCV held, by owner and account, without what has moved since that day's close."""
    rows = Balance.objects.filter(asset=key, kind__in=PAID_INTO)
    held = Counter({(row.owner, row.kind): row.amount for row in rows})
    # The close may have been postponed, and its determination has the hour at which it ran.
    if close := Determination.objects.filter(date=day, closing=True).order_by("folio").first():
        for move in Transfer.objects.filter(asset=key, posting__date__gte=day, posting__at__gt=close.at):
            held[move.source_owner, move.source_kind] += move.amount
            held[move.target_owner, move.target_kind] -= move.amount
    return Counter({place: shares for place, shares in held.items() if shares > 0 and place[1] in PAID_INTO})


def rights_now(stamp: Stamp, action: CorporateAction) -> list[Entitlement]:
    """Who collects or pays a dividend, as if its record date closed now if it has not. They are not saved."""
    book, day = Book(stamp), min(action.record_date or stamp.day, stamp.day)
    return _rights_on_late_shares(book, action, day) + [
        Entitlement(
            agent=book.roster.by_code[owner],
            place=kind,
            shares=shares,
            amount=cost(shares, action.per_share or 0),
        )
        for (owner, kind), shares in sorted(_held_at_close(action.security.key, day).items())
    ]


@article("376")
def record_rights(stamp: Stamp, action: CorporateAction) -> None:
    """Record who collects or pays a dividend, after the record date's sweep. The caller holds the lock."""
    rights = rights_now(stamp, action)
    for right in rights:
        right.action = action
    Entitlement.objects.bulk_create(rights)


def _rights_on_what_never_left(stamp: Stamp, action: CorporateAction) -> list[Entitlement]:
    """Swept shares earn their dividend in their owner's own account, unless they never got there."""
    closes = Determination.objects.filter(date=action.record_date or stamp.day, closing=True)
    close = closes.order_by("folio").first()
    stayed = never_left(action.security.key, close.at) if close else {}
    agents = Roster(stamp.day).by_code if stayed else {}
    return [
        Entitlement(
            action=action,
            agent=agents[code],
            place=Kind.IN_TRANSIT,
            shares=shares,
            amount=cost(shares, action.per_share or 0),
        )
        for code, shares in sorted(stayed.items())
    ]


def pay_dividend(stamp: Stamp, action: CorporateAction) -> None:
    """Pay a dividend whose rights are recorded. The caller holds the lock.

    On shares that the CCV held, the issuer's cash is credited. On late shares, the seller owes it and the
    buyer collects it as a cash balance.
    """
    Entitlement.objects.bulk_create(_rights_on_what_never_left(stamp, action))
    pay(stamp, action, action.entitlements.select_related("agent").order_by("id"), "dividend", action.key)
