"""Running a settlement cycle against the books."""

from collections import defaultdict

from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.behind import writing_behind
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.ledger.accounts import POOL, Account, Kind
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move
from settlement.cycles import netting
from settlement.cycles.book import Book, anything_open
from settlement.cycles.rules.cycle import settle
from settlement.cycles.rules.deliveries import Cash
from settlement.cycles.rules.queues import Party, Queues, form_queues
from settlement.cycles.rules.shortfalls import awaited_cash, shortfalls
from settlement.cycles.shortfalls import tell_shortfalls
from settlement.cycles.standstill import note_standstill, standstill_on
from settlement.journal.parts import Receipts
from settlement.words import Outcome

CONCEPT = "cycle"


def _party(book: Book, account: int) -> Party:
    settler = book.roster.settler(account).code
    accounts = (Account(settler, kind) for kind in (Kind.SETTLEMENT, Kind.LOAN_COLLATERAL))
    return Party(book.roster.trader(account).code, settler, *accounts)


def queues_of(book: Book) -> tuple[Queues, Cash]:
    """The queues as they would be formed now, and the cash in every account that a cycle touches."""
    queues = form_queues(
        (book.net(runs) for runs in book.grouped().values()),
        [
            (account, rows[0].due, sum(row.amount for row in rows))
            for account, rows in book.cash_balances.items()
            if rows
        ],
        {(run.account, run.security) for run in book.runs if run.held},
        {account: _party(book, account) for account in book.roster.accounts},
        book.keys,
        book.age,
    )
    securities = {security.key: security for security in queues.securities}
    cash: Cash = defaultdict(int)
    balances = Balance.objects.filter(
        kind__in=[Kind.SETTLEMENT, Kind.LOAN_COLLATERAL, Kind.POOL], amount__gt=0
    ).filter(asset__in=bulk.among([CASH, *securities]))
    for owner, kind, asset, amount in balances.values_list("owner", "kind", "asset", "amount"):
        if asset == CASH:
            cash[Account(owner, Kind(kind))] = amount
        elif kind == Kind.SETTLEMENT and asset in securities:
            securities[asset].shares[owner] = amount
    return queues, cash


def _record(book: Book, queues: Queues, receipts: Receipts) -> tuple[list[Move | Outflow], int]:
    """Take what settled out of the book, and add it to the receipts.

    Returns the ledger's moves, all through the pool, and how many nets and cash balances settled any part.
    """
    lent: dict[tuple[str, str], int] = defaultdict(int)
    traders, settled = {account: book.roster.trader(account).code for account in book.roster.accounts}, 0
    for sign, balances in ((-1, queues.debtors), (1, queues.creditors)):
        for balance in balances:
            if balance.settled:
                book.settle_cash(balance.account, sign * balance.settled)
                receipts.add(balance.cash_account, traders[balance.account], CASH, sign * balance.settled)
                settled += 1
    for security in queues.securities:
        for sign, queue in ((-1, security.sellers), (1, security.buyers)):
            for queued in queue:
                if queued.settled:
                    trader = traders[queued.net.runs[0].account]
                    amount = book.take(queued.net, queued.settled, Outcome.SETTLED)
                    receipts.add(queued.cash_account, trader, CASH, -sign * amount)
                    if queued.custodian:
                        receipts.add(queued.cash_account, trader, security.key, sign * queued.settled)
                    else:
                        # A lender's shares go back to its own account at the depository.
                        lent[trader, security.key] += queued.settled
                    settled += 1
    moves = [Move(POOL, account, amount, asset) for (account, asset), amount in receipts.net.items()]
    returns = [
        Outflow(Instructed.LOAN_RETURN, POOL, shares, key, code) for (code, key), shares in lent.items()
    ]
    return [*moves, *returns], settled


@article("368", "3023", "3034.II")
@locked
@writing_behind()
def run_cycle(stamp: Stamp) -> dict[str, int]:
    """Net whatever has fallen due, settle all that can, late or not, and post it to the ledger."""
    batches = netting.batches_to_net(stamp)
    if not batches and not anything_open():
        return {}
    if not batches and (standstill := standstill_on(stamp.day)):
        return {"offset": 0, "settled": 0, "open": standstill.open_runs}
    book = Book(stamp)
    offset = netting.net(book, batches)
    queues, cash = queues_of(book)
    settle(queues, cash)
    lacking, awaited = shortfalls(queues, cash), awaited_cash(queues)
    moves, settled = _record(book, queues, receipts := Receipts())
    book.save()
    receipts.keep_parts(stamp, send_out(stamp, CONCEPT, moves, reference=instant_text(stamp.at)))
    tell_shortfalls(book, lacking, awaited)
    if not (batches or offset or settled):
        note_standstill(stamp.day, len(book.runs))
    return {"offset": offset, "settled": settled, "open": len(book.runs)}
