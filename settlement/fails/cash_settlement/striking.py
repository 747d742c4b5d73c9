"""Giving notice of cash settlements at 15:30, and taking their shares off the book at 16:00."""

from collections import Counter
from typing import Any

from django.db.models import Exists
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import average_price, price_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.posting import Move, post
from settlement.cycles.book import Book
from settlement.fails.cash_settlement import quotes
from settlement.fails.cash_settlement.rules.methods import method_on
from settlement.fails.cash_settlement.rules.selection import SelectedShares, Selection, select_shares
from settlement.fails.loans.servicing import follow_loans
from settlement.models import CashSettlement, CashSettlementParty, Fail, Loan, Run
from settlement.words import Blame, Outcome, Shortage

Party = CashSettlementParty


def _any_due_today(stamp: Stamp) -> bool:
    """Whether any obligation that lacks shares has had its last day, and today's fails are declared.

    After an outage the declaration may be waiting for staff, and yesterday's roles must not be used.
    """
    expired = Run.objects.open().filter(cause=Shortage.SHARES, last_day__lte=stamp.day)
    return expired.filter(Exists(Fail.objects.filter(date=stamp.day))).exists()


def _selections(book: Book) -> list[Selection]:
    return sorted(select_shares(book.runs, book.day), key=lambda selection: book.keys[selection.security])


def _purchase_price(book: Book, selection: Selection) -> int:
    """The affected accounts' average price, which stands in for a security that has no price at all."""
    nets = ((book.net(runs, with_held=True), shares) for runs, shares in selection.purchases)
    return average_price(sum(net.cost(shares) for net, shares in nets), selection.quantity)


@article("3035")
@locked
def give_notice(stamp: Stamp) -> dict[str, int]:
    """Tell each late and affected agent how many of its shares are about to be settled in cash, and how."""
    if not _any_due_today(stamp):
        return {}
    book, notices = Book(stamp), []
    message = gettext_noop(
        "At %(at)s, %(shares)s %(security)s of %(agent)s (%(role)s) will be settled in cash. "
        "Method: %(method)s. At the prices known now, each share is valued at %(price)s. "
        "The first figure comes at the close, and the final one on the next business day."
    )
    found, effect = _selections(book), book.parameters.instant("ccv_late_time")
    known = quotes.quotes_at(stamp.at, [selection.security for selection in found])
    for selection in found:
        quote = known.get(selection.security)
        price = quote.valued_at if quote else _purchase_price(book, selection)
        shares: Counter[tuple[int, Blame]] = Counter()
        for runs, count in selection.sales + selection.purchases:
            shares[runs[0].account, Blame(runs[0].role)] += count
        for (account, role), count in shares.items():
            to = book.roster.codes(account)
            values: dict[str, Any] = {
                "agent": to[0],
                "shares": f"{count:,}",
                "security": book.keys[selection.security],
                "at": effect,
            }
            values |= {"role": role.label, "link": links.FAILS}
            values |= {"method": quotes.METHODS[method_on(book.day)], "price": price_text(price)}
            notices += draft(stamp, Topic.FAILS, "cash_settlement.notice", to, message, **values)
    publish(notices)
    audit.record(stamp, "cash_settlements.notice", len(found))
    return {"securities": len(found)}


def _take(book: Book, selected: list[SelectedShares], role: Blame) -> list[Party]:
    """Take one side out of the book, and return its accounts in queue order."""
    parties: dict[int, Party] = {}
    for runs, shares in sorted(selected, key=lambda each: each.runs[0].place):
        account = runs[0].account
        party = parties.setdefault(
            account, Party(account_id=account, role=role, quantity=0, trade_amount=0, spans=[])
        )
        for run, count, amount in book.net(runs, with_held=True).portions(shares):
            party.spans.append([run.id, run.used, run.used + count])
            party.quantity += count
            party.trade_amount += amount
            party.collateral += amount if run.loan else 0
            book.use(run, count, amount, Outcome.CASH_SETTLED)
    return list(parties.values())


def _hand_over_collateral(book: Book, lenders: list[Party]) -> None:
    """Give the collateral to the lenders whose shares will not come back, and end their loans."""
    moves = []
    for party in lenders:
        owner = book.roster.settler(party.account_id).code
        moves.append(
            Move(Account(owner, Kind.LOAN_COLLATERAL), Account(owner, Kind.SETTLEMENT), party.collateral)
        )
    post(book.stamp, "loan_collateral", moves)
    follow_loans(book.stamp, Loan.State.CASH_SETTLED)


@article("376.05", "3035")
@locked
def take_effect(stamp: Stamp) -> dict[str, int]:
    """Extinguish the shares on both sides, and open a cash settlement for each security."""
    if not _any_due_today(stamp):
        return {}
    follow_loans(stamp)
    book, settlements, parties = Book(stamp), [], []
    for selection in _selections(book):
        late, affected = (
            _take(book, selection.sales, Blame.LATE),
            _take(book, selection.purchases, Blame.AFFECTED),
        )
        settlement = CashSettlement(
            date=book.day, security_id=selection.security, quantity=selection.quantity
        )
        settlement.sales = sum(party.trade_amount for party in late)
        settlement.purchases = sum(party.trade_amount for party in affected)
        for party in late + affected:
            party.settlement = settlement
        settlements.append(settlement)
        parties += late + affected
    book.save()
    CashSettlement.objects.bulk_create(settlements)
    Party.objects.bulk_create(parties)
    if lenders := [party for party in parties if party.collateral]:
        _hand_over_collateral(book, lenders)
    message = gettext_noop("Cash settlement %(folio)s has extinguished %(shares)s %(security)s of %(agent)s.")
    notices = []
    for party in parties:
        to, folio = book.roster.codes(party.account_id), party.settlement.folio
        values: dict[str, Any] = {
            "folio": folio,
            "shares": f"{party.quantity:,}",
            "agent": to[0],
            "link": links.CASH_SETTLEMENT.format(folio),
        }
        values["security"] = book.keys[party.settlement.security_id]
        notices += draft(stamp, Topic.FAILS, "cash_settlement.effective", to, message, **values)
    publish(notices)
    struck = {row.folio: [book.keys[row.security_id], row.quantity] for row in settlements}
    audit.record(stamp, "cash_settlements.strike", len(settlements), struck=struck)
    return {"securities": len(settlements)}
