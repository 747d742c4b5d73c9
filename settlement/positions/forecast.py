"""What is open, counting trades that are not netted yet: netting's own rule, run on a copy of the books.

Nothing here writes or takes the lock. ``docs/positions.md`` says which trades are netted together.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from typing import NamedTuple

import numpy as np
from django.db.models import F, Q

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk, clock
from ccvportal.common.articles import article
from settlement.cycles.book import COLUMNS, Book
from settlement.cycles.netting import Intake
from settlement.cycles.rules.lots import Lots, unpack
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.rules.offsetting import Offset, offsets, price_differences
from settlement.models import Batch, CashBalance, Run
from settlement.positions.for_margin import GONE, determined_to, waiting_detours
from settlement.positions.obligations import STAGE_OF_ROLE, Obligation, Stage, netted_obligations
from settlement.positions.scope import Accounts
from settlement.words import Side

# A netting of more trades than this is worked out again only when something that it reads has changed.
MANY_TRADES = 20_000


class BareBook(Book):
    """A book that loads no run: its last days, and copies of cash balances for its ``add_cash`` to change."""

    def __init__(self, day: date, balances: list[CashBalance]) -> None:
        self.day, self.cash_balances = day, defaultdict(list)
        self._last_days = {}
        for row in balances:
            copy = CashBalance(
                row.pk, account_id=row.account_id, due=row.due, amount=row.amount, role=row.role
            )
            self.cash_balances[row.account_id].append(copy)


@dataclass(frozen=True)
class ProjectedNetting:
    """One netting, run on copies. ``runs`` are as it found them, and those of new trades have no id."""

    runs: list[OpenRun]
    offsets: list[Offset]


@dataclass
class ComingNetting:
    """The trades that one netting is to take in on ``day``. Only the next one meets what is already open."""

    day: date
    is_next: bool
    intakes: list[Intake] = field(default_factory=list)

    def _open_runs(self, accounts: list[int], security: int | None) -> list[OpenRun]:
        if not self.is_next:
            return []
        rows = Run.objects.open().filter(Q(security=security) if security else Q(), account__in=accounts)
        rows = rows.filter(loan=False).order_by("id")
        return [OpenRun(*row) for row in rows.values_list(*COLUMNS, "batch__due", "batch__trade_date")]

    def _lapse_holds(self, runs: list[OpenRun]) -> None:
        """Netting begins by ending the holds whose last day has come, declared late or not."""
        if held := [run for run in runs if run.held]:
            book = BareBook(self.day, [])
            for run in held:
                if book.last_day_for_shares(run) <= self.day:
                    run.held = 0

    def _balances(self, accounts: list[int]) -> list[CashBalance]:
        return list(CashBalance.objects.filter(account__in=accounts).order_by("due")) if self.is_next else []

    def project(self, accounts: list[int], security: int | None = None) -> ProjectedNetting:
        runs = self._open_runs(accounts, security)
        stored = {run.id: run for run in runs}
        runs += [run for intake in self.intakes for run in intake.runs(accounts, security)]
        self._lapse_holds(runs)

        def lots_of(run: OpenRun) -> Lots:
            if run.lots is None:
                for pk, data in bulk.fetch_bytes(Run.objects.filter(pk__in=bulk.among(stored)), "lots"):
                    stored[pk].lots = unpack(data)
            assert run.lots is not None
            return run.lots

        return ProjectedNetting(runs, list(offsets(runs, lots_of)))

    def _cash_left(self, accounts: list[int], projected: ProjectedNetting) -> Iterator[Obligation]:
        book = BareBook(self.day, self._balances(accounts))
        for intake in self.intakes:
            for account, amount in intake.cash_only():
                if account in accounts:
                    book.add_cash(account, amount)
        for account, difference in price_differences(projected.offsets).items():
            book.add_cash(account, difference)
        for account, balances in book.cash_balances.items():
            for row in balances:
                stage = STAGE_OF_ROLE[row.role] if row.pk else Stage.COMING
                yield Obligation(account, None, row.due, 0, row.amount, 0, stage)

    def _work_out(self, accounts: list[int], security: int | None) -> list[Obligation]:
        projected = self.project(accounts, security)
        return [*_shares_left(projected), *(() if security else self._cash_left(accounts, projected))]

    def _inputs(self, accounts: list[int]) -> dict[int, list[object]]:
        """All that each account's result depends on. Trades never change, so their range stands for them."""
        ranges = [(each.batch.pk, each.batch.due, each.first, each.last) for each in self.intakes]
        inputs: dict[int, list[object]] = defaultdict(lambda: [ranges])
        for intake in self.intakes:
            waiting = intake.waiting
            state = np.stack([*waiting.columns, np.isin(waiting.trade, intake.taken.trade)])
            parties = np.stack([waiting.seller, waiting.buyer, waiting.first_seller, waiting.first_buyer])
            for account in accounts if waiting else ():
                if (own := (parties == account).any(axis=0)).any():
                    inputs[account].append(sha256(state[:, own].tobytes()).digest())
        for run in self._open_runs(accounts, None):
            inputs[run.account].append((run.id, run.due, run.used, run.held, run.role))
        for row in self._balances(accounts):
            inputs[row.account_id].append((row.due, row.amount, row.role))
        return inputs

    def leaves(self, accounts: list[int], security: int | None = None) -> list[Obligation]:
        """What these accounts will have open once this netting has run."""
        if security or sum(max(each.last - each.first, 0) for each in self.intakes) < MANY_TRADES:
            return self._work_out(accounts, security)
        inputs = self._inputs(accounts)
        known = {account: _remembered.get((self.day, self.is_next, account)) for account in accounts}
        results = {account: old[1] for account, old in known.items() if old and old[0] == inputs[account]}
        if changed := [account for account in accounts if account not in results]:
            results |= {account: [] for account in changed}
            for obligation in self._work_out(changed, None):
                results[obligation.account].append(obligation)
            for account in changed:
                _remembered[self.day, self.is_next, account] = inputs[account], results[account]
            for key in [key for key in list(_remembered) if key[0] < clock.today()]:
                _remembered.pop(key, None)
        return [obligation for account in accounts for obligation in results[account]]


# This process's latest result for each large netting and account, with the inputs that gave it.
_remembered: dict[tuple[date, bool, int], tuple[list[object], list[Obligation]]] = {}


def _shares_left(projected: ProjectedNetting) -> Iterator[Obligation]:
    """The obligations in shares that a netting would leave.

    A security whose new trades are all extinguished gets an obligation of zero, so that it has a row.
    """
    gone = {
        run: (shares, amount)
        for offset in projected.offsets
        for run, shares, amount in offset.sales + offset.purchases
    }
    extinguished, open_ = set(), set()
    for run in projected.runs:
        offset_shares, offset_amount = gone.get(run, (0, 0))
        key = run.account, run.security, run.due
        if run.side != Side.CROSS and (shares := run.open - offset_shares):
            sign, stage = (
                1 if run.side == Side.BUY else -1,
                STAGE_OF_ROLE[run.role] if run.id else Stage.COMING,
            )
            cash = run.open_amount - offset_amount
            yield Obligation(*key, sign * shares, -sign * cash, run.held, stage)
            open_.add(key)
        elif not run.id:
            extinguished.add(key)
    for key in extinguished - open_:
        yield Obligation(*key, 0, 0, 0, Stage.COMING)


def coming_nettings(
    accounts: Accounts, until: date = date.max, day: date | None = None
) -> list[ComingNetting]:
    """The next netting, then that of the due trades that are not registered, then each later due date's.

    The next one is today's, unless ``day`` says that it will not run until then.
    """
    today = day or clock.today()
    columns = ("seller", "buyer", "trade__seller", "trade__buyer")
    theirs = Q() if accounts is None else Q(*((f"{name}__in", accounts) for name in columns), _connector=Q.OR)
    waiting = waiting_detours(theirs & Q(trade__batch__due__lte=until))
    detoured = Q(pk__in=np.unique(waiting.batch).tolist())
    batches = Batch.objects.filter(Q(netted_to__lt=F("last_trade")) | detoured, due__lte=until)
    determined = determined_to()
    following, later = ComingNetting(today, is_next=True), dict[date, ComingNetting]()
    for batch in batches.defer("exposure").order_by("due", "trade_date"):
        first, own = max(batch.netted_to + 1, batch.first_trade), waiting[waiting.batch == batch.pk]
        live = ~own.in_status(GONE)
        if batch.due <= today:
            registered = Intake.of_registered(batch, min(batch.last_trade, determined), own)
            if registered.first <= registered.last or registered.taken:
                following.intakes.append(registered)
            first = max(first, registered.last + 1)
            live &= ~np.isin(own.trade, registered.taken.trade)
        if first <= batch.last_trade or live.any():
            due = max(batch.due, today)
            rest = Intake(batch, first, batch.last_trade, own, own[live])
            later.setdefault(due, ComingNetting(due, is_next=False)).intakes.append(rest)
    return [following, *later.values()]


def _with_holds_or_both_sides(netted: list[Obligation]) -> set[int]:
    """The accounts that a netting may change even when it has no new trade to take in."""
    sold = {(each.account, each.security) for each in netted if each.shares < 0}
    return {
        each.account
        for each in netted
        if each.held or (each.shares > 0 and (each.account, each.security) in sold)
    }


class OpenItems(NamedTuple):
    """What is open, as the cycles of ``day`` find it: due and registered, due and not, and not yet due."""

    day: date
    due: list[Obligation]
    unregistered: list[Obligation]
    later: list[Obligation]

    @property
    def all(self) -> list[Obligation]:
        return [*self.due, *self.unregistered, *self.later]


@article("335")
def open_items(
    accounts: Accounts = None, *, until: date = date.max, security: int | None = None, day: date | None = None
) -> OpenItems:
    """What is open and falls due by ``until``, as netting has left it or will leave it. Loans stay out."""
    day = day or clock.today()
    ids = list(PositionAccount.objects.values_list("pk", flat=True)) if accounts is None else accounts
    if not ids:
        return OpenItems(day, [], [], [])
    following, *others = coming_nettings(accounts, max(until, day), day)
    if following.intakes:
        due = following.leaves(ids, security)
    else:
        due = netted_obligations(accounts, security=security)
        if changing := _with_holds_or_both_sides(due):
            due = [each for each in due if each.account not in changing]
            due += following.leaves(sorted(changing), security)
    unregistered: list[Obligation] = []
    later: list[Obligation] = []
    for netting in others:
        (later if netting.day > day else unregistered).extend(netting.leaves(ids, security))
    return OpenItems(day, *([one for one in part if one.due <= until] for part in (due, unregistered, later)))


def open_obligations(
    accounts: Accounts = None, *, until: date = date.max, security: int | None = None
) -> list[Obligation]:
    """All of ``open_items`` in one list."""
    return open_items(accounts, until=until, security=security).all
