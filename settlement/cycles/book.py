"""Everything that is due and open, loaded once for a step and written back in bulk."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Any

from django.db.models import F, QuerySet

from ccvportal.agents.roster import Roster
from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.kept import is_keeping, kept
from ccvportal.market.models import Security
from ccvportal.market.securities import security_keys
from ccvportal.rulebook.business_days import Calendar
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import Parameters, parameters_on
from settlement.cycles.rules.lots import Lots, cut, unpack, unpack_each
from settlement.cycles.rules.nets import Net, OpenRun
from settlement.models import Batch, CashBalance, Movement, Run
from settlement.words import Blame, Outcome, Shortage, Side

# The columns of a run that change when shares leave it; all that a step may change; and all that ``OpenRun``
# has, in the order of its fields.
USING = ("used", "used_amount")
CHANGING = (*USING, "held", "role", "cause", "place", "late_since", "last_day")
COLUMNS = (
    *("id", "account", "security", "batch", "side", "quantity", "amount", "used", "used_amount", "held"),
    *("early", "answered", "loan", "role", "cause", "place", "late_since", "last_day"),
)
SMALL_BOOK = 1_000
# One query for one run's lots takes as long as reading this many more runs in a query for all.
RUNS_FOR_A_QUERY = 10
MOVEMENT = ("kind", "account", "security", "run", "first_share", "quantity", "amount")
# The signs of a movement's shares and of its cash.
SIGNS = {Side.SELL: (-1, 1), Side.BUY: (1, -1), Side.CROSS: (1, 0)}
SETTLED, NETTED = Outcome.SETTLED, (Outcome.OFFSET, Outcome.CROSSED)


@compiled
def _open_runs() -> QuerySet[Run, tuple[Any, ...]]:
    return Run.objects.open().order_by("id").values_list(*COLUMNS)


@compiled
def _an_open_run() -> QuerySet[Run, tuple[int]]:
    # Ordering by account makes PostgreSQL use the small index of open runs instead of reading every run.
    return Run.objects.open().order_by("account_id").values_list("pk")[:1]


def anything_open() -> bool:
    """Whether any shares or cash that have fallen due are still to settle."""
    runs = kept_runs()
    return bool(_an_open_run() if runs is None else runs) or CashBalance.objects.exists()


def _as_open_run(row: Iterable[Any]) -> OpenRun:
    run = OpenRun(*row)
    # These two columns are blank until a fail is declared, so they are stored as plain text.
    run.role, run.cause = run.role and Blame(run.role), run.cause and Shortage(run.cause)
    return run


def _load_open_runs(security: int | None) -> list[OpenRun]:
    of_one = Run.objects.open().filter(security=security).order_by("id") if security else None
    rows = _open_runs() if of_one is None else of_one.values_list(*COLUMNS)
    # Statistics taken at night show no open run, and a join would then read every batch once for each run.
    runs = [_as_open_run(row) for row in rows]
    if runs:
        batches = Batch.objects.filter(pk__in={run.batch for run in runs})
        dates = {row[0]: row[1:] for row in batches.values_list("pk", "due", "trade_date")}
        for run in runs:
            run.due, run.trade_date = dates[run.batch]
    return runs


def kept_runs() -> list[OpenRun] | None:
    """The open runs, if this process knows them without reading. They must not be changed."""
    return kept(Run).get("open")


def runs_of(rows: QuerySet[Run]) -> Iterator[tuple[OpenRun, Lots]]:
    """These runs, open or not, each with its lots."""
    for *row, lots in rows.order_by("id").values_list(*COLUMNS, "batch__due", "batch__trade_date", "lots"):
        yield _as_open_run(row), unpack(lots)


class Book:
    """The open runs and cash balances. It writes only when told to; the caller holds the lock.

    Given a ``security``, it has only that one's runs.
    """

    def __init__(self, stamp: Stamp, security: int | None = None) -> None:
        self.stamp, self.day = stamp, stamp.day
        self.roster = Roster(self.day)
        # A book changes its runs, so those that were kept are taken away.
        known = {} if security else kept(Run)
        self._packed: dict[int, bytes] = known.pop("lots", {})
        self._runs: list[OpenRun] = known.pop("open", None) or _load_open_runs(security)
        self._new: dict[OpenRun, None] = {}
        self._changed: dict[OpenRun, None] = {}
        self._used: dict[OpenRun, None] = {}
        self._movements: list[tuple[Outcome, int, int | None, int | None, int, int, int]] = []
        self._totals: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
        self._ids_given = self._asked_singly = 0
        self._ages: dict[date, int] = {}
        self._last_days: dict[tuple[str, date, date], date] = {}

    def age(self, due: date) -> int:
        """The business days since a date."""
        if due not in self._ages:
            self._ages[due] = self.calendar.between(due, self.day)
        return self._ages[due]

    @cached_property
    def calendar(self) -> Calendar:
        return business_calendar()

    @cached_property
    def parameters(self) -> Parameters:
        return parameters_on(self.day)

    @cached_property
    def keys(self) -> dict[int, str]:
        """The key of each security, by id."""
        return security_keys()

    @cached_property
    def _markets(self) -> dict[int, str]:
        return dict(Security.objects.order_by().values_list("id", "market"))

    @cached_property
    def _next_id(self) -> int:
        return bulk.next_id(Run)

    @cached_property
    def cash_balances(self) -> dict[int, list[CashBalance]]:
        """Each account's cash balances, oldest first. They are all to collect or all to pay."""
        balances = defaultdict(list)
        for balance in CashBalance.objects.order_by("due"):
            balances[balance.account_id].append(balance)
        self._cash_as_loaded = _figures(balances)
        return balances

    @property
    def runs(self) -> list[OpenRun]:
        """The runs that still have shares open."""
        return [run for run in self._runs if run.used < run.quantity]

    def lots(self, run: OpenRun) -> Lots:
        """A run's lots. A step seldom divides more than a few runs of a large book, so those are read one by
        one. Otherwise, the lots of every open run come in one query."""
        if run.lots is None and run.id in self._packed:
            run.lots = unpack(self._packed[run.id])
        elif run.lots is None and self._asked_singly < (len(self._runs) - SMALL_BOOK) // RUNS_FOR_A_QUERY:
            self._asked_singly += 1
            run.lots = unpack(bulk.look_up(Run, ["lots"], "id", [run.id])[0][0])
        elif run.lots is None:
            self._read_lots([run, *self.runs])
        assert run.lots is not None
        return run.lots

    def _read_lots(self, runs: Iterable[OpenRun]) -> None:
        lacking = {run.id: run for run in runs if run.lots is None}
        packed = dict(bulk.fetch_bytes(Run.objects.filter(id__in=bulk.among(lacking)), "lots"))
        for run_id, lots in zip(packed, unpack_each(list(packed.values())), strict=True):
            lacking[run_id].lots = lots

    def read_ahead(self) -> None:
        """Read all that offsetting and queueing may ask for, so that they need not wait for a long write."""
        self._read_lots(self.runs)
        _ = self.cash_balances, self.keys, self.calendar, self.roster.accounts, self.roster.agents

    def open_lots(self, run: OpenRun) -> Lots:
        """The part of a run's lots that is still open."""
        return cut(self.lots(run), run.used, run.quantity)

    def net(self, runs: Iterable[OpenRun], *, with_held: bool = False) -> Net:
        return Net(runs, self.lots, with_held=with_held)

    def grouped(self) -> dict[tuple[int, int, str, bool], list[OpenRun]]:
        """The open runs by account, security, side and whether they stand for a loan."""
        groups: dict[tuple[int, int, str, bool], list[OpenRun]] = defaultdict(list)
        for run in self.runs:
            groups[run.account, run.security, run.side, run.loan].append(run)
        return groups

    def _last_day(self, kind: str, start: date, trade_date: date) -> date:
        """The end of an extraordinary period. ``kind`` is a security's market, or "cash"."""
        if (case := (kind, start, trade_date)) not in self._last_days:
            # The 2021 reform applies to trades made from its first day, so the trade date chooses the period.
            days = self.parameters.on(trade_date).integer(f"extraordinary_days_{kind}")
            self._last_days[case] = self.calendar.add(start, days)
        return self._last_days[case]

    @article("3023.02.a", "3023.02.b")
    def last_day_for_shares(self, run: OpenRun) -> date:
        """The end of the extraordinary period of a run that lacks shares, by its security's market."""
        return self.last_day_of(run.security, run.due, run.trade_date)

    def last_day_of(self, security: int, due: date, trade_date: date) -> date:
        return self._last_day(self._markets[security], due, trade_date)

    @article("3023.02.c")
    def last_day_for_cash(self, since: date, trade_date: date) -> date:
        """The end of the extraordinary period of cash that has been late since that day."""
        return self._last_day("cash", since, trade_date)

    def new_ids(self, count: int) -> range:
        self._ids_given += count
        return range(self._next_id + self._ids_given - count, self._next_id + self._ids_given)

    def add(self, run: OpenRun, pk: int = 0) -> OpenRun:
        """Take in a run that has its lots, under one of ``new_ids``."""
        run.id = pk or self.new_ids(1)[0]
        self._new[run] = None
        self._runs.append(run)
        return run

    def add_like(self, run: OpenRun, lots: Lots, **changes: Any) -> OpenRun:
        """A new run of these lots, with another's dates, flags and role except for ``changes``."""
        sizes = {name: int(lots[name].sum()) for name in ("quantity", "amount")}
        fresh: dict[str, Any] = {"used": 0, "used_amount": 0, "held": 0, **sizes, **changes}
        return self.add(replace(run, lots=lots, **fresh))

    def touch(self, run: OpenRun) -> None:
        """Mark a run to be saved, after changing its hold or its role. ``use`` saves neither."""
        self._changed[run] = None

    def use(self, run: OpenRun, shares: int, amount: int, outcome: Outcome) -> None:
        """Take a run's oldest open shares out of it, and record the movement. Held shares go last."""
        received, collected = SIGNS[run.side]
        self._movements.append(
            (outcome, run.account, run.security, run.id, run.used, received * shares, collected * amount)
        )
        run.used += shares
        run.used_amount += amount
        if run.held > run.quantity - run.used:
            run.held = run.quantity - run.used
            self.touch(run)
        self._used[run] = None
        if outcome is SETTLED and run.due >= self.day and not run.loan:
            self._totals[run.batch]["settled_on_time"] += amount
        elif outcome in NETTED:
            self._totals[run.batch]["netted"] += amount if collected else 2 * amount

    def take(self, net: Net, shares: int, outcome: Outcome) -> int:
        """Take a net's oldest shares out of its runs. Returns their amount; the caller posts any cash."""
        total = 0
        for run, count, amount in net.portions(shares):
            self.use(run, count, amount, outcome)
            total += amount
        return total

    def retire(self, run: OpenRun) -> None:
        """Close a run whose open shares live on in others."""
        self.use(run, run.open, run.open_amount, Outcome.RESTATED)

    def undo_netting(self, run: OpenRun, first_share: int, lots: Lots) -> None:
        """Take back the netting of these lots, and its price difference. They live on in other runs."""
        shares, amount = int(lots["quantity"].sum()), int(lots["amount"].sum())
        sign, crossed = -1 if run.side == Side.SELL else 1, run.side == Side.CROSS
        cash, place = 0 if crossed else -sign * amount, (run.account, run.security, run.id, first_share)
        self._movements.append(
            (Outcome.CROSSED if crossed else Outcome.OFFSET, *place, -sign * shares, -cash)
        )
        self._movements.append((Outcome.RESTATED, *place, sign * shares, cash))
        self._totals[run.batch]["netted"] -= 2 * amount if crossed else amount
        self.add_cash(run.account, -cash)

    def _cancel_cash(self, account: int, amount: int) -> int:
        """Set an amount against balances of the other sign, oldest first, and return what is left."""
        balances = self.cash_balances[account]
        while balances and balances[0].amount * amount < 0:
            oldest = balances[0]
            oldest.amount, amount = (
                (oldest.amount + amount, 0)
                if abs(oldest.amount) > abs(amount)
                else (0, oldest.amount + amount)
            )
            if not oldest.amount:
                balances.pop(0)
        return amount

    @article("349")
    def add_cash(self, account: int, amount: int) -> None:
        """Add to what an account is to collect today. The amount first cancels its older balances."""
        if left := self._cancel_cash(account, amount):
            balances = self.cash_balances[account]
            if balances and balances[-1].due == self.day:
                balances[-1].amount += left
            else:
                balances.append(CashBalance(account_id=account, due=self.day, amount=left))

    def settle_cash(self, account: int, amount: int) -> None:
        """Record that an account collected this much of its cash balance or, if negative, paid it."""
        self._cancel_cash(account, -amount)
        self._movements.append((Outcome.SETTLED, account, None, None, 0, 0, amount))

    def save(self) -> None:
        """Write what changed. After that the book may be read, but not changed or saved again."""
        for batch, totals in self._totals.items():
            Batch.objects.filter(pk=batch).update(
                **{name: F(name) + amount for name, amount in totals.items()}
            )
        if "cash_balances" in vars(self) and _figures(self.cash_balances) != self._cash_as_loaded:
            CashBalance.objects.all().delete()
            rows = _figures(self.cash_balances)
            bulk.insert_rows(CashBalance, ("account", "due", "amount", "role", "last_day"), rows)
        columns, changed = attrgetter(*COLUMNS), self._changed.keys() - self._new.keys()
        bulk.insert_rows(
            Run, (*COLUMNS, "lots"), [(*columns(run), self.lots(run).tobytes()) for run in self._new]
        )
        for names, runs in ((CHANGING, changed), (USING, self._used.keys() - changed - self._new.keys())):
            bulk.update_rows(Run, names, list(map(attrgetter(*names, "id"), runs)))
        bulk.insert_rows(Movement, MOVEMENT, self._movements, at=bulk.instant(self.stamp.at), date=self.day)

    def hand_on(self, others: Iterable[OpenRun] = (), their_lots: Iterable[tuple[int, bytes]] = ()) -> None:
        """Leave the runs for the next book, with ``others`` that were written past this one.

        It must have every security, and have been saved. Its runs may change from then on.
        """
        if is_keeping():
            runs = sorted([*self.runs, *others], key=attrgetter("id"))
            lots = self._packed | dict(their_lots)
            kept(Run).update(open=runs, lots={run.id: lots[run.id] for run in runs if run.id in lots})


def _figures(balances: dict[int, list[CashBalance]]) -> list[tuple[int, date, int, str, date | None]]:
    rows = (row for own in balances.values() for row in own)
    return [(row.account_id, row.due, row.amount, str(row.role), row.last_day) for row in rows]
