"""Running a settlement cycle against the books (articles 346 to 356)."""

from collections import defaultdict

from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import OUTSIDE, POOL, Account, Kind
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move, post
from settlement.cycles import netting
from settlement.cycles.book import Book, anything_open
from settlement.cycles.rules.cycle import settle
from settlement.cycles.rules.deals import Cash
from settlement.cycles.rules.queues import Party, Queues, form_queues
from settlement.words import Outcome

CONCEPT = "cycle"


def _party(book: Book, account: int) -> Party:
    settler = book.roster.settler(account).code
    wallets = (Account(settler, kind.value) for kind in (Kind.SETTLEMENT, Kind.LOAN_COLLATERAL))
    return Party(book.roster.trader(account).code, settler, *wallets)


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
    lines = {line.key: line for line in queues.lines}
    cash: Cash = defaultdict(int)
    balances = Balance.objects.filter(
        kind__in=[Kind.SETTLEMENT, Kind.LOAN_COLLATERAL, Kind.POOL], amount__gt=0
    )
    for owner, kind, asset, amount in balances.values_list("owner", "kind", "asset", "amount"):
        if asset == CASH:
            cash[Account(owner, kind)] = amount
        elif kind == Kind.SETTLEMENT and asset in lines:
            lines[asset].shares[owner] = amount
    return queues, cash


def _record(book: Book, queues: Queues) -> tuple[list[Move], int]:
    """Take what settled out of the book. Returns the moves, all through the pool, and a count."""
    received: dict[tuple[Account, str], int] = defaultdict(int)
    settled = 0
    for sign, dues in ((-1, queues.debtors), (1, queues.creditors)):
        for due in dues:
            if due.done:
                book.settle_cash(due.account, sign * due.done)
                received[due.wallet, CASH] += sign * due.done
                settled += 1
    for line in queues.lines:
        for sign, legs in ((-1, line.sellers), (1, line.buyers)):
            for leg in legs:
                if leg.done:
                    received[leg.wallet, CASH] -= sign * book.take(leg.net, leg.done, Outcome.SETTLED)
                    # A lender's shares go back to its own account at the depository.
                    received[leg.wallet if leg.box else OUTSIDE, line.key] += sign * leg.done
                    settled += 1
    return [Move(POOL, account, amount, asset) for (account, asset), amount in received.items()], settled


@locked
def run_cycle(stamp: Stamp) -> dict[str, int]:
    batches = netting.batches_to_net(stamp)
    if not batches and not anything_open():
        return {}
    book = Book(stamp)
    offset = netting.net(book, batches)
    queues, cash = queues_of(book)
    settle(queues, cash)
    moves, settled = _record(book, queues)
    book.save()
    post(stamp, CONCEPT, moves, reference=instant_text(stamp.at))
    return {"offset": offset, "settled": settled, "open": len(book.runs)}
