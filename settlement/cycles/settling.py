"""Running a settlement cycle against the books."""

from collections import defaultdict
from typing import NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.behind import writing_behind
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.ledger.accounts import POOL, Account, Kind
from ccvportal.ledger.balances import balances_by_account
from ccvportal.ledger.posting import Move
from settlement.cycles import netting
from settlement.cycles.book import Book, anything_open
from settlement.cycles.rules.cycle import settle
from settlement.cycles.rules.deliveries import Cash
from settlement.cycles.rules.queues import Party, QueuedBalance, QueuedNet, Queues, form_queues
from settlement.cycles.rules.shortfalls import awaited_cash, shortfalls
from settlement.cycles.shortfalls import tell_shortfalls
from settlement.cycles.standstill import note_standstill, standstill_on
from settlement.journal.parts import Receipts
from settlement.words import Outcome

CONCEPT = "cycle"


class Settled(NamedTuple):
    """Each cash balance that settled any part, with the centavos; and each net, with its security's key, the
    shares and the centavos. Positive is received."""

    balances: list[tuple[QueuedBalance, int]]
    nets: list[tuple[QueuedNet, str, int, int]]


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
    kinds = [Kind.SETTLEMENT, Kind.LOAN_COLLATERAL, Kind.POOL]
    for (owner, kind), held in balances_by_account(
        kinds, None, [CASH, *securities], with_empty=False
    ).items():
        is_settlement = kind == Kind.SETTLEMENT
        for asset, (amount, _pk) in held.items():
            if amount and asset == CASH:
                cash[Account(owner, Kind(kind))] = amount
            elif amount and is_settlement and asset in securities:
                securities[asset].shares[owner] = amount
    return queues, cash


def _take_settled(book: Book, queues: Queues) -> Settled:
    """Take what settled out of the book."""
    taken = Settled([], [])
    for sign, balances in ((-1, queues.debtors), (1, queues.creditors)):
        for balance in balances:
            if balance.settled:
                book.settle_cash(balance.account, sign * balance.settled)
                taken.balances.append((balance, sign * balance.settled))
    for security in queues.securities:
        for sign, queue in ((-1, security.sellers), (1, security.buyers)):
            for queued in queue:
                if queued.settled:
                    amount = book.take(queued.net, queued.settled, Outcome.SETTLED)
                    taken.nets.append((queued, security.key, sign * queued.settled, -sign * amount))
    return taken


def _moves(book: Book, settled: Settled, receipts: Receipts) -> list[Move | Outflow]:
    """Add what settled to the receipts, and return the ledger's moves, all through the pool."""
    lent: dict[tuple[str, str], int] = defaultdict(int)
    traders = {account: book.roster.trader(account).code for account in book.roster.accounts}
    for balance, amount in settled.balances:
        receipts.add(balance.cash_account, traders[balance.account], CASH, amount)
    for queued, key, shares, amount in settled.nets:
        trader = traders[queued.net.runs[0].account]
        receipts.add(queued.cash_account, trader, CASH, amount)
        if queued.custodian:
            receipts.add(queued.cash_account, trader, key, shares)
        else:
            # A lender's shares go back to its own account at the depository.
            lent[trader, key] += queued.settled
    moves = [Move(POOL, account, amount, asset) for (account, asset), amount in receipts.net.items()]
    returns = [
        Outflow(Instructed.LOAN_RETURN, POOL, shares, key, code) for (code, key), shares in lent.items()
    ]
    return [*moves, *returns]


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
    taken = _take_settled(book, queues)
    # The rest is worked out while the database writes the book.
    book.save()
    still_open = len(book.runs)
    book.hand_on()
    lacking, awaited = shortfalls(queues, cash), awaited_cash(queues)
    moves, settled = _moves(book, taken, receipts := Receipts()), len(taken.balances) + len(taken.nets)
    receipts.keep_parts(stamp, send_out(stamp, CONCEPT, moves, reference=instant_text(stamp.at)))
    tell_shortfalls(book, lacking, awaited)
    if not (batches or offset or settled):
        note_standstill(stamp.day, still_open)
    return {"offset": offset, "settled": settled, "open": still_open}
