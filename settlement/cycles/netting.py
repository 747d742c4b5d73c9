"""Netting, at the opening, and again at the start of each cycle."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import chain

import numpy as np
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from ccvportal.common.behind import MANY_ROWS, writing_behind
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.money import average_price
from ccvportal.common.outbox import Topic, draft, publish
from settlement.cycles import early_deliveries
from settlement.cycles.book import Book
from settlement.cycles.rules.grouping import Groups, Sides, grouped
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.rules.offsetting import offsets, price_differences
from settlement.cycles.rules.simple_nets import which_are_simple
from settlement.cycles.simple_runs import SimpleRuns
from settlement.models import Batch, Detour, Trade, TradeEvent
from settlement.positions.for_margin import any_detour_waits, determined_to, waiting_detours
from settlement.trades.columns import trade_columns
from settlement.trades.detour_columns import Detours
from settlement.trades.detours import event
from settlement.trades.folios import LETTERED
from settlement.words import Outcome, Side, Status

TERMS = (
    "id",
    "security",
    "seller",
    "buyer",
    "millisecond",
    "exchange",
    "folio",
    "quantity",
    "price",
    "amount",
)
FINAL = (Status.REGISTERED, Status.REJECTED, Status.CANCELLED)
# Sides with different marks never share a run. Any other mark is the id of a sale that is a run of its own.
PLAIN, ANSWERED = 0, -1
# Stands for every account that was not asked for, so that their sides are not sorted into runs one by one.
ANYONE_ELSE = 0


def _one_row_each(taken: Detours, seller: Integers, buyer: Integers, shares: Integers) -> Integers:
    """Trades between these accounts for these shares: their ``TERMS``, and the marks of both sides."""
    price = taken.price.copy()
    for place in np.flatnonzero((taken.was_split > 0) & (shares > 0)):
        price[place] = average_price(int(taken.amount[place]), int(shares[place]))
    alone = (taken.held > 0) | taken.in_early_state([Detour.Early.MOVED])
    sale, purchase = (
        np.where(each, ANSWERED, PLAIN) for each in (taken.seller_answered, taken.buyer_answered)
    )
    names = (taken.trade, taken.security, seller, buyer, taken.millisecond, taken.exchange, taken.folio)
    figures = (shares, price, taken.amount, np.where(alone, taken.trade, sale), purchase)
    return np.stack([*names, *figures])[:, shares > 0]


def _as_they_stand(taken: Detours) -> Integers:
    """The columns of ``Sides``. If a split left a trade's sides with different shares, each has a row."""
    uneven = taken.sold != taken.bought
    whole = _one_row_each(taken, taken.seller, np.where(uneven, ANYONE_ELSE, taken.buyer), taken.sold)
    apart = taken[uneven]
    purchases = _one_row_each(apart, np.full(len(apart), ANYONE_ELSE), apart.buyer, apart.bought)
    return np.hstack([whole, purchases])


def _of_somebody(sides: Sides) -> Groups:
    found = grouped(sides)
    return found.where(found.account != ANYONE_ELSE)


@dataclass(frozen=True)
class Intake:
    """The trades of one batch that a netting takes in: those from id ``first`` to ``last``, and ``taken``.

    ``waiting`` has the detours that netting has yet to pass. Their trades come in only through ``taken``.
    """

    batch: Batch
    first: int
    last: int
    waiting: Detours
    taken: Detours

    @classmethod
    def of_registered(cls, batch: Batch, last: int, waiting: Detours) -> "Intake":
        """What is registered and not yet netted, when ``last`` is the batch's last determined trade."""
        taken = waiting[waiting.in_status([Status.REGISTERED]) & (waiting.trade <= last)]
        return cls(batch, max(batch.netted_to + 1, batch.first_trade), last, waiting, taken)

    def _as_they_arrived(self, only: Q) -> Integers:
        if only and self.first <= self.last:
            trades = Trade.objects.filter(only, id__range=(self.first, self.last), batch=self.batch)
            return bulk.fetch_integers(trades, *TERMS)
        columns = trade_columns(self.first, self.last, "batch", *TERMS)
        return columns[1:] if (own := columns[0] == self.batch.pk).all() else columns[1:, own]

    def _sides(self, only: Q) -> Sides:
        plain = self._as_they_arrived(only)
        if self.waiting:
            plain = plain[:, ~np.isin(plain[0], self.waiting.trade)]
        marks = np.zeros((2, plain.shape[1]), np.int64)
        if not self.taken:
            return Sides(*plain, *marks)
        return Sides(*np.hstack([np.vstack([plain, marks]), _as_they_stand(self.taken)]))

    def runs(self, accounts: list[int] | None = None, security: int | None = None) -> Iterator[OpenRun]:
        """The runs that the trades form, without ids: all of them, or those of some accounts or security."""
        only = Q(security=security) if security else Q()
        if accounts is None:
            sides = self._sides(only)
        else:
            sides = self._sides(only & (Q(seller__in=accounts) | Q(buyer__in=accounts)))
            for column in (sides.seller, sides.buyer):
                column[~np.isin(column, accounts)] = ANYONE_ELSE
        found = _of_somebody(sides)
        return self.as_runs(found.where(found.security == security) if security else found)

    def groups(self) -> Groups:
        """All the runs that the trades form, as columns."""
        return _of_somebody(self._sides(Q()))

    def as_runs(self, found: Groups) -> Iterator[OpenRun]:
        batch, alone = self.batch, self._sales_alone()
        for account, traded, side, mark, quantity, amount, lots in found:
            run = OpenRun(0, account, traded, batch.pk, side, quantity, amount, answered=mark == ANSWERED)
            run.due, run.trade_date, run.lots = batch.due, batch.trade_date, lots
            if mark > 0 and side == Side.SELL:
                run.held, run.answered, run.early = alone[mark]
            yield run

    def _sales_alone(self) -> dict[int, tuple[int, bool, bool]]:
        """Each sale that is a run of its own: its held shares, and whether it is answered for and early."""
        early = self.taken.in_early_state([Detour.Early.MOVED])
        alone = early | (self.taken.held > 0)
        terms = (each[alone].tolist() for each in (self.taken.held, self.taken.seller_answered > 0, early))
        return dict(zip(self.taken.trade[alone].tolist(), zip(*terms, strict=True), strict=True))

    def cash_only(self) -> Iterator[tuple[int, int]]:
        """Each account and what it collects, for trades that a reverse split left with no shares."""
        taken = self.taken
        for place in np.flatnonzero((taken.sold == 0) | (taken.bought == 0)):
            if not taken.sold[place]:
                yield int(taken.seller[place]), int(taken.amount[place])
            if not taken.bought[place]:
                yield int(taken.buyer[place]), -int(taken.amount[place])

    def delivered_early(self) -> list[Detour]:
        """The sales taken in whose shares wait in a guarantee account."""
        linked = self.taken.trade[self.taken.in_early_state([Detour.Early.LINKED])].tolist()
        return (
            list(Detour.objects.filter(pk__in=bulk.among(linked)).select_related("trade")) if linked else []
        )


def intake_of(batch: Batch, last: int) -> Intake:
    """What a netting would take in of this batch now, up to its ``last`` determined trade."""
    waiting = waiting_detours(Q(pk__gte=batch.first_trade, pk__lte=last))
    return Intake.of_registered(batch, last, waiting[waiting.batch == batch.pk])


def _add_cash_only(book: Book, intake: Intake) -> None:
    for account, amount in intake.cash_only():
        book.add_cash(account, amount)


def _add_runs(book: Book, runs: Iterable[OpenRun], ids: Iterable[int]) -> None:
    for run, pk in zip(runs, ids, strict=True):
        book.add(run, pk)
        if run.side == Side.CROSS:
            book.use(run, run.quantity, run.amount, Outcome.CROSSED)


def take_in(book: Book, intake: Intake) -> None:
    """Add the trades to the book as runs, and extinguish the crosses. It writes nothing."""
    _add_cash_only(book, intake)
    runs = list(intake.runs())
    _add_runs(book, runs, book.new_ids(len(runs)))


def _open_intake(book: Book, batch: Batch, last: int) -> Intake:
    """What netting takes in of a batch, once its early deliveries are in the settlement accounts."""
    intake = intake_of(batch, last)
    if linked := intake.delivered_early():
        early_deliveries.move_to_settlement(book, linked)
        intake = intake_of(batch, last)
    return intake


def _note_taken(book: Book, intake: Intake) -> None:
    Batch.objects.filter(pk=intake.batch.pk).update(netted_to=intake.last, exposure=b"")
    passed = intake.waiting.trade[intake.waiting.in_status(FINAL)].tolist()
    if len(passed) > MANY_ROWS:
        book.read_ahead()
    bulk.update_rows(Detour, ["passed"], [(True, trade) for trade in passed])


@compiled
def _due_batches(day: date, with_detours: bool) -> QuerySet[Batch]:
    unseen = Q(netted_to__lt=F("last_trade"))
    if with_detours:
        unseen |= Q(pk__in=Detour.objects.filter(passed=False, status__in=FINAL).values("trade__batch"))
    return Batch.objects.filter(unseen, due__lte=day).defer("exposure").order_by("due", "trade_date")


def batches_to_net(stamp: Stamp) -> list[tuple[Batch, int]]:
    """Each due batch with registered trades that netting has not seen, and its last determined trade."""
    batches = _due_batches(stamp.day, any_detour_waits(FINAL))
    determined = determined_to() if batches else 0
    return [
        (batch, min(batch.last_trade, determined)) for batch in batches if batch.first_trade <= determined
    ]


def lapsing_holds(book: Book) -> list[OpenRun]:
    """The held sales whose last day has come. A hold lapses at that day's opening."""
    return [run for run in book.runs if run.held and book.last_day_for_shares(run) <= book.day]


def _lapse_holds(book: Book) -> None:
    events, notices = [], []
    for run in lapsing_holds(book):
        trade, _moment, folio, *_rest = book.lots(run)[0].item()
        folio = folio if folio < LETTERED else Trade.objects.get(pk=trade).folio_sent
        events.append(event(book.stamp, trade, TradeEvent.Kind.LAPSED, quantity=run.held))
        message = gettext_noop(
            "The hold on sale %(folio)s of %(security)s has lapsed: today is its last day."
        )
        agent, key = book.roster.trader(run.account).code, book.keys[run.security]
        notices += draft(book.stamp, Topic.FAILS, "hold.lapsed", agent, message, folio=folio, security=key)
        run.held = 0
        book.touch(run)
    TradeEvent.objects.bulk_create(events)
    publish(notices)


def offset_in(book: Book, elsewhere: Mapping[int, int] | None = None) -> int:
    """Take the offset shares out of the book, and add their price differences to its cash balances.

    Those from ``elsewhere`` are added with them, since only an account's total may cancel an older balance.
    """
    found, differences = list(offsets(book.runs, book.lots)), Counter(elsewhere)
    for offset in found:
        for run, shares, amount in offset.sales + offset.purchases:
            book.use(run, shares, amount, Outcome.OFFSET)
    differences.update(price_differences(found))
    for account, difference in differences.items():
        book.add_cash(account, difference)
    return len(found)


@article("336", "363", "368")
def net(book: Book, batches: list[tuple[Batch, int]]) -> int:
    """Take in what fell due and offset it, without saving the book. Returns how many nets were offset.

    The book already has all that is late, the CCV's own obligations among it, so that is netted again.
    """
    for batch, last in batches:
        take_in(book, intake := _open_intake(book, batch, last))
        _note_taken(book, intake)
    _lapse_holds(book)
    return offset_in(book)


@article("336", "363")
@locked
@writing_behind()
def net_at_opening(stamp: Stamp) -> dict[str, int]:
    """``net``, and save. Nothing settles now, so the simple runs go straight to their table."""
    book, batches = Book(stamp), batches_to_net(stamp)
    intakes = [_open_intake(book, batch, last) for batch, last in batches]
    found, parts = [intake.groups() for intake in intakes], []
    for intake, runs, simple in zip(intakes, found, which_are_simple(found, book.runs), strict=True):
        ids = np.array(book.new_ids(len(runs)), np.int64)
        _add_cash_only(book, intake)
        _add_runs(book, intake.as_runs(runs.where(~simple)), ids[~simple].tolist())
        _note_taken(book, intake)
        parts += [SimpleRuns(intake.batch, runs.where(simple), ids[simple])] if simple.any() else []
    _lapse_holds(book)
    differences: Counter[int] = Counter()
    for part in parts:
        differences.update(part.differences())
    offset = offset_in(book, differences) + sum(part.nets_offset for part in parts)
    book.save()
    if batches or offset:
        audit.record(stamp, "netting.run", stamp.day, offset=offset)
    for part in parts:
        part.write(stamp)
    still_open = len(book.runs) + sum(int(part.is_open.sum()) for part in parts)
    book.hand_on(chain(*(part.open_runs() for part in parts)), chain(*(part.open_lots() for part in parts)))
    return {"offset": offset, "open": still_open}
