"""Borrowing shares for affected buyers.

The buyer pays, and its purchase settles. The lender gets a run of the same lots at the head of the buyers'
queue, so an ordinary cycle returns its shares and pays the late seller out of the collateral.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balances_of
from ccvportal.ledger.posting import Move, post
from settlement.cycles.book import Book
from settlement.cycles.rules.lots import cut
from settlement.cycles.rules.nets import OpenRun
from settlement.fails.loans.offers import late_in_security, premium_cap, standing_offers
from settlement.fails.loans.servicing import renew_loans
from settlement.models import Loan, LoanOffer, Run
from settlement.words import Blame, Outcome, Shortage, Side

HEAD_OF_THE_QUEUE = -1


@dataclass
class _Borrowing:
    """One afternoon's loans and ledger moves, gathered before any is written."""

    book: Book
    cash: dict[tuple[str, str], int]
    loans: dict[tuple[int, int], Loan] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)
    delivered: dict[tuple[int, int], int] = field(default_factory=lambda: defaultdict(int))
    lent: Counter[tuple[Agent, str]] = field(default_factory=Counter)

    @article("359", "362")
    def serve(self, purchases: list[OpenRun], offer: LoanOffer) -> None:
        """Deliver to one buyer as many of the offer's shares as its cash pays for."""
        book, roster = self.book, self.book.roster
        buyer, net = roster.settler(purchases[0].account).code, book.net(purchases)
        most = min(net.shares, offer.left)
        if not most or not (shares := net.affordable(0, self.cash.get((buyer, CASH), 0), most)):
            return
        lender = roster.agents[offer.agent_id]
        account = roster.account(lender, roster.clearer(lender)).pk
        flags = {"loan": True, "early": False, "answered": False, "late_since": None}
        paid = 0
        for run, count, amount in net.portions(shares):
            lots = cut(book.lots(run), run.used, run.used + count)
            book.add_like(run, lots, account=account, place=HEAD_OF_THE_QUEUE, **flags)
            book.use(run, count, amount, Outcome.SETTLED)
            new = Loan(
                offer=offer, account_id=account, batch_id=run.batch, date=book.day, quantity=0, collateral=0
            )
            loan = self.loans.setdefault((offer.folio, run.batch), new)
            loan.quantity += count
            loan.outstanding = loan.collateral = loan.collateral + amount
            paid += amount
        offer.taken += shares
        self.lent[lender, book.keys[offer.security_id]] += shares
        self.cash[buyer, CASH] = self.cash.get((buyer, CASH), 0) - paid
        self.delivered[purchases[0].account, offer.security_id] += shares
        settlement = Account(buyer, Kind.SETTLEMENT)
        self.moves.append(Move(OUTSIDE, settlement, shares, book.keys[offer.security_id]))
        self.moves.append(Move(settlement, Account(roster.settler(account).code, Kind.LOAN_COLLATERAL), paid))

    def tell(self) -> None:
        """Notify each lender, and each buyer with its clearing agent."""
        book, notices = self.book, []
        message = gettext_noop("The CCV borrowed %(shares)s %(security)s under your offer %(offer)s.")
        for loan in self.loans.values():
            values: dict[str, Any] = {
                "shares": f"{loan.quantity:,}",
                "security": book.keys[loan.offer.security_id],
                "link": links.LOANS,
            }
            lender = book.roster.trader(loan.account_id).code
            notices += draft(
                book.stamp, Topic.FAILS, "loan.taken", lender, message, offer=loan.offer, **values
            )
        message = gettext_noop(
            "%(agent)s received %(shares)s %(security)s that the CCV borrowed, and paid for them."
        )
        for (account, security), shares in self.delivered.items():
            to = book.roster.codes(account)
            values = {"agent": to[0], "shares": f"{shares:,}", "security": book.keys[security]}
            notices += draft(book.stamp, Topic.FAILS, "loan.delivered", to, message, **values)
        publish(notices)


def _waiting_buyers(book: Book) -> list[list[OpenRun]]:
    """Each buyer's purchases that lack shares, before their last day: by security, then in queue order."""
    groups = defaultdict(list)
    for run in book.runs:
        lacking = (run.side, run.role, run.cause, run.loan) == (
            Side.BUY,
            Blame.AFFECTED,
            Shortage.SHARES,
            False,
        )
        if lacking and run.last_day and run.due <= book.day < run.last_day:
            groups[book.keys[run.security], run.place, run.account].append(run)
    return [groups[key] for key in sorted(groups)]


def shares_wanted(stamp: Stamp) -> dict[str, int]:
    """How many shares of each security the buyers lack and could pay for now, by key."""
    book, cash, wanted = Book(stamp), balances_of(Kind.SETTLEMENT), Counter[str]()
    for purchases in _waiting_buyers(book):
        paid_in = cash.get((book.roster.settler(purchases[0].account).code, CASH), 0)
        net = book.net(purchases)
        wanted[book.keys[purchases[0].security]] += net.affordable(0, paid_in, net.shares)
    return dict(+wanted)


def take_offers(stamp: Stamp, offers: list[LoanOffer]) -> int:
    """Borrow under these offers, in their order, and count the loans. The caller holds the lock."""
    book = Book(stamp)
    by_security, late = defaultdict(list), late_in_security()
    for offer in offers:
        lender = book.roster.agents[offer.agent_id]
        if (lender.pk, offer.security_id) in late:
            continue
        if book.roster.is_active(lender) and book.roster.clearer(lender):
            by_security[offer.security_id].append(offer)
    borrowing = _Borrowing(book, balances_of(Kind.SETTLEMENT))
    for purchases in _waiting_buyers(book):
        for offer in by_security[purchases[0].security]:
            borrowing.serve(purchases, offer)
    if not borrowing.loans:
        return 0
    book.save()
    expect(stamp, post(stamp, "loan", borrowing.moves), Cause.LOAN, sender=borrowing.lent)
    bulk.update_rows(LoanOffer, ["taken"], [(offer.taken, offer.folio) for offer in offers])
    loans = Loan.objects.bulk_create(borrowing.loans.values())
    borrowing.tell()
    audit.record(stamp, "loans.borrow", len(loans), shares={loan.folio: loan.quantity for loan in loans})
    return len(loans)


@article("357", "358", "370", "3034")
@locked
def borrow_shares(stamp: Stamp) -> dict[str, int]:
    """Borrow the offered shares that buyers lack, cheapest first, and renew the loans that are still out."""
    lacking = Run.objects.open().filter(side=Side.BUY, role=Blame.AFFECTED, cause=Shortage.SHARES, loan=False)
    offers = list(standing_offers(stamp.at).filter(security__in=lacking.values("security")))
    if offers and (cap := premium_cap(stamp.day)) is not None:
        offers = [offer for offer in offers if offer.premium <= cap]
    counts = {"borrowed": take_offers(stamp, offers) if offers else 0, "outstanding": renew_loans(stamp)}
    return {name: count for name, count in counts.items() if count}
