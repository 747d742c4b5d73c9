"""The cash of corporate actions: a dividend, or what a split's fractions are worth."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.custody.expectations.expecting import Cause, cancel_unreceived, expect
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import leaving, send_out
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move
from guarantees.calls.call_book import CallBook
from settlement.corporate_actions.effects import fractions_left, summed
from settlement.corporate_actions.rules import cash_for_fractions, fraction_cash
from settlement.cycles.book import Book
from settlement.models import CorporateAction, Entitlement
from settlement.words import Side

# Where the cash that is paid on an account's shares goes.
PAID_INTO = {
    Kind.SETTLEMENT: Kind.SETTLEMENT,
    Kind.CONTRIBUTIONS: Kind.CONTRIBUTIONS,
    Kind.CLEARING_FUND: Kind.CLEARING_FUND,
    Kind.EARLY_DELIVERY: Kind.CONTRIBUTIONS,
    Kind.OUTGOING: Kind.CONTRIBUTIONS,
}
# Shares that are on their way out earn no dividend here, unless they come back. A split pays their fractions.
LEAVING = {Kind.IN_TRANSIT: Kind.SETTLEMENT, Kind.UNDELIVERED: Kind.SETTLEMENT}


def cash_moves(rights: Iterable[Entitlement]) -> list[Move]:
    """The issuer's cash on the shares that the CCV held. What an account cannot pay, its contributions do."""
    amounts: Counter[Account] = Counter()
    for right in rights:
        if not right.account_id:
            amounts[Account(right.agent.code, (PAID_INTO | LEAVING)[Kind(right.place)])] += right.amount or 0
    for account, amount in list(amounts.items()):
        if amount < 0 and (lacking := -amount - balance(account)) > 0:
            amounts[account] += lacking
            amounts[Account(account.owner, Kind.CONTRIBUTIONS)] -= lacking
    return [Move(OUTSIDE, account, amount) for account, amount in amounts.items()]


def pay(
    stamp: Stamp, action: CorporateAction, rights: Iterable[Entitlement], concept: str, key: str = ""
) -> None:
    """Book each right's amount: on open shares as a cash balance, and on held ones in the ledger."""
    rights, book, calls = list(rights), Book(stamp), CallBook(stamp)
    for right in rights:
        if right.account_id:
            book.add_cash(book.roster.answered_account(right.account_id), right.amount or 0)
    book.save()
    moves = cash_moves(rights)
    given_back = leaving(
        Instructed.CORPORATE_ACTION, cancel_unreceived(stamp, moves, action.key), cause=action.key
    )
    posting = send_out(stamp, concept, given_back, key=key, reference=action.security.key)
    expect(
        stamp,
        posting,
        Cause.DIVIDEND if action.kind == CorporateAction.Kind.DIVIDEND else Cause.SPLIT,
        reference=action.key,
    )
    for move in moves:
        if move.target.kind == Kind.CONTRIBUTIONS and move.amount > 0:
            calls.credit_contributions(book.roster.by_code[move.target.owner].pk, move.amount)
    calls.save()


def fraction_rights(action: CorporateAction, price: int) -> list[Entitlement]:
    """What each would collect or pay for an applied split's fractions at this price, less what it has."""
    roster = Roster(action.effective_on)
    owed: Counter[tuple[Agent, int | None, str]] = Counter()
    left = {(roster.trader(account).code, account): part for account, part in fractions_left(action).items()}
    for (_code, account), amount in cash_for_fractions(left, price).items():
        owed[roster.trader(account), account, str(Side.CASH)] += amount
    for row in summed(action.entitlements.all()):
        fraction = Fraction(0) if row.account_id else row.shares * action.ratio - (row.shares_after or 0)
        owed[row.agent, row.account_id, row.place] += fraction_cash(fraction, price) - (row.amount or 0)
    return [
        Entitlement(action=action, agent=agent, account_id=account, place=place, shares=0, amount=amount)
        for (agent, account, place), amount in owed.items()
        if amount
    ]


@article("376")
def pay_fractions(stamp: Stamp, action: CorporateAction, price: int) -> None:
    """Settle in cash what a split's rounding took or gave. The caller holds the lock."""
    rights = Entitlement.objects.bulk_create(fraction_rights(action, price))
    pay(stamp, action, rights, "fractions")
