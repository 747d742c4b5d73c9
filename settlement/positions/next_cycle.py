"""The next settlement cycle, run on a copy of the whole market. Nothing here writes or takes the lock."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balances_of
from guarantees.models import Default
from settlement.cycles import netting
from settlement.cycles.book import Book
from settlement.cycles.early_deliveries import early_moves
from settlement.cycles.rules.cycle import settle
from settlement.cycles.rules.deliveries import Cash, offers
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.settling import queues_of
from settlement.defaults.estate import Estate
from settlement.defaults.rules import Unsettled, broker_provides
from settlement.positions.coming_registration import intakes_once_determined
from settlement.positions.funding import Holdings
from settlement.positions.obligations import STAGE_OF_ROLE, Obligation
from settlement.words import Side


@dataclass(frozen=True)
class CycleOutcome:
    """What a cycle settles of some position accounts, and what it leaves open in them.

    ``on_offer`` has the securities in which it leaves a seller with shares ready.
    """

    settled: list[Obligation]
    left: list[Obligation]
    on_offer: set[int]

    @property
    def amount(self) -> int:
        """What is paid and what is collected, added together."""
        return sum(abs(each.cash) for each in self.settled)


def _part_of(run: OpenRun, shares: int, amount: int, held: int = 0) -> Obligation:
    sign = 1 if run.side == Side.BUY else -1
    return Obligation(
        run.account, run.security, run.due, sign * shares, -sign * amount, held, STAGE_OF_ROLE[run.role]
    )


def _unsettled(book: Book, accounts: Collection[int]) -> Unsettled:
    found = Unsettled()
    for run in book.runs:
        if run.account in accounts and not run.loan:
            found.add(run.side, book.keys[run.security], run.open, run.open_amount)
    for row in (row for account in accounts for row in book.cash_balances[account]):
        found.cash_to_pay += max(-row.amount, 0)
    return found


class NextCycle:
    """The market as the cycle of that moment will find it, netted and queued. It can be run many times.

    ``in_accounts`` is what the settlement accounts will hold by then, if not what they hold now, and
    ``determination`` says that one comes first. Make and run it inside one ``snapshot``, since it reads
    trades only as it needs them.
    """

    def __init__(
        self, at: datetime, in_accounts: Holdings | None = None, *, determination: bool = False
    ) -> None:
        self.book = book = Book(Stamp(at, "forecast"))
        self._there = Counter(balances_of(Kind.SETTLEMENT) if in_accounts is None else in_accounts)
        if determination and (foreseen := intakes_once_determined(book.day)):
            book.roster, intakes = foreseen
        else:
            intakes = [netting.intake_of(batch, last) for batch, last in netting.batches_to_net(book.stamp)]
        for intake in intakes:
            for move in early_moves(book, intake.delivered_early()):
                self._there[move.target.owner, move.asset] += move.amount
            netting.take_in(book, intake)
        settling = Default.objects.filter(state=Default.State.SETTLING, suspension__ended_at=None)
        estates = [Estate.of(book.day, default) for default in settling.select_related("agent")]
        defaulted = {account for estate in estates for account in estate.accounts}
        for run in netting.lapsing_holds(book) + [run for run in book.runs if run.account in defaulted]:
            run.held = 0
        netting.offset_in(book)
        for estate in estates:
            self._add_brokers_part(estate)
        self._queues, cash = queues_of(book)
        self._other_cash = {
            account: amount for account, amount in cash.items() if account.kind != Kind.SETTLEMENT
        }

    def _add_brokers_part(self, estate: Estate) -> None:
        """Before each cycle, the broker that closed a defaulter out lends it what is due."""
        estate.executions = []
        due = _unsettled(self.book, estate.accounts)
        for asset, amount in broker_provides(due, estate.positions, estate.held, estate.loss).items():
            self._there[estate.agent.code, asset] += amount

    def _reset(self, there: Holdings) -> Cash:
        """Put the queues back to where nothing has settled, with these holdings. Returns the cash."""
        cash: Cash = defaultdict(int, self._other_cash)
        shares: dict[str, dict[str, int]] = defaultdict(dict)
        for (owner, asset), amount in there.items():
            if asset == CASH:
                cash[Account(owner, Kind.SETTLEMENT)] = amount
            else:
                shares[asset][owner] = amount
        for balance in self._queues.debtors + self._queues.creditors:
            balance.settled = 0
        for security in self._queues.securities:
            security.shares = shares[security.key]
            for queued in security.sellers + security.buyers:
                queued.settled = queued.settled_amount = 0
        return cash

    def _parts(self, accounts: Collection[int]) -> Iterator[tuple[Obligation, Obligation]]:
        """The part that settled and the part that is left, of each run and cash balance of these accounts."""
        gone = {
            run: (shares, amount)
            for security in self._queues.securities
            for queued in security.sellers + security.buyers
            if queued.net.runs[0].account in accounts
            for run, shares, amount in queued.net.portions(queued.settled)
        }
        for run in self.book.runs:
            if run.account in accounts and not run.loan:
                shares, amount = gone.get(run, (0, 0))
                yield (
                    _part_of(run, shares, amount),
                    _part_of(run, run.open - shares, run.open_amount - amount, run.held),
                )
        for balance in self._queues.debtors + self._queues.creditors:
            paid = balance.settled
            for row in self.book.cash_balances[balance.account] if balance.account in accounts else ():
                amount = min(paid, abs(row.amount))
                paid -= amount
                whole = Obligation(row.account_id, None, row.due, 0, row.amount, 0, STAGE_OF_ROLE[row.role])
                signed = amount if row.amount > 0 else -amount
                yield whole._replace(cash=signed), whole._replace(cash=row.amount - signed)

    @article("346", "348")
    def run(
        self, accounts: Collection[int], sent: Mapping[tuple[str, str], int] | None = None
    ) -> CycleOutcome:
        """What these accounts would settle, with ``sent`` added to settlement accounts by owner and asset."""
        settle(self._queues, self._reset(self._there + Counter(sent or {})))
        parts = list(self._parts(set(accounts)))
        return CycleOutcome(
            [settled for settled, _left in parts if settled.shares or settled.cash],
            [left for _settled, left in parts if left.shares or left.cash],
            {each.sellers[0].net.runs[0].security for each in self._queues.securities if offers(each)},
        )
