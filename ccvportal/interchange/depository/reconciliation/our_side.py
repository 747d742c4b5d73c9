"""What the CCV's accounts should have held at a statement's moment, and what moved around it."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from django.db.models import Q, Sum
from django.utils.functional import cached_property

from ccvportal.common.clock import instant
from ccvportal.common.compiled import all_rows
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.custody.expectations.queries import awaited, open_expectations
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations.books import Assets, books_by_account, last_posting_by, only, outside_flows
from ccvportal.custody.locations.queries import summed_holdings
from ccvportal.custody.locations.rules import Origin, Place
from ccvportal.custody.models import AccountEntry, Bookmark, Instruction
from ccvportal.interchange.depository.reconciliation.rules.matching import COUNTED, Item, Timing
from ccvportal.interchange.depository.reconciliation.their_side import TOTAL, Stated
from ccvportal.interchange.models import Receipt
from ccvportal.rulebook.calendar import business_calendar

# A message that comes later than this after a day no longer explains that day's statement.
LATEST_MESSAGE = timedelta(days=10)
CLOCKS = timedelta(minutes=1)
NO_CREDIT = (Receipt.State.DUPLICATE, Receipt.State.UNUSABLE, Receipt.State.DISMISSED, Receipt.State.REVERSAL)


class Items(defaultdict[Place, list[Item]]):
    """Items by account and asset, and under ``TOTAL`` those that enter or leave the CCV."""

    def __init__(self) -> None:
        super().__init__(list)

    def add(self, account: str, asset: str, item: Item, *, between_own: bool = False) -> None:
        self[account, asset].append(item)
        if not between_own:
            self[TOTAL, asset].append(item)


@dataclass
class View:
    """Our side at one moment. Only a record that follows messages can be compared movement by movement."""

    held: Counter[Place]
    follows_messages: bool
    last_posting: int
    items: Items = field(default_factory=Items)

    @cached_property
    def totals(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for (_account, asset), units in self.held.items():
            totals[asset] += units
        return totals

    def balance(self, account: str, asset: str) -> int:
        return self.totals[asset] if account == TOTAL else self.held[account, asset]

    def places(self) -> set[Place]:
        """Where something lies, or has moved that day."""
        moved = (place for place, items in self.items.items() if any(i.timing is Timing.TODAY for i in items))
        return {place for place in (*(key for key, units in self.held.items() if units), *moved) if place[0]}


class OurSide:
    def __init__(self, day: date, own: OwnAccounts, assets: Assets) -> None:
        self.day, self.own, self.assets = day, own, assets
        self.start, self.end = instant(day), instant(day, time.max)
        self._views: dict[tuple[datetime, int | None, int | None], View] = {}

    def at(self, stated: Stated) -> View:
        key = (stated.moment, stated.row.last_posting, stated.row.last_entry)
        if key not in self._views:
            by_then = last_posting_by(stated.moment)
            last = by_then if stated.row.last_posting is None else min(by_then, stated.row.last_posting)
            mark = next(iter(all_rows(Bookmark)), None)
            recorded = stated.row.last_entry is not None and mark and mark.since <= stated.moment
            view = self._from_record if recorded and link_confirmed(self.day) else self._from_books
            self._views[key] = view(stated, last)
            for account, asset, item in self._future_dated:
                self._views[key].items.add(account, asset, item)
        return self._views[key]

    def _from_books(self, stated: Stated, last_posting: int) -> View:
        """With the link assumed, everything lies in the account of its purpose."""
        view = View(books_by_account(self.own, stated.moment, last_posting, self.assets), False, last_posting)
        for (kind, asset), units in awaited(self.day).items():
            if self.assets is None or asset in self.assets:
                view.held[self.own.number_for(kind, asset), asset] -= units
        for flow in outside_flows(self.own, 0, self.assets, posting__date=self.day):
            timing = Timing.LATELY if (flow.posting or 0) <= last_posting else Timing.PERHAPS
            view.items.add(flow.account, flow.asset, Item(flow.amount, (flow.reference,), timing))
        return view

    @cached_property
    def _record(self) -> tuple[Counter[Place], list[AccountEntry]]:
        """The entries around the day, and the holdings that follow the last of them."""
        entries, horizon = only(AccountEntry.objects.all(), self.assets), self.end + LATEST_MESSAGE
        held = summed_holdings(self.own, self.assets)
        summed = entries.filter(pk__lte=all_rows(Bookmark)[0].entry)
        for account, asset, units in (
            summed.filter(at__gt=horizon).values_list("account", "asset").annotate(Sum("amount"))
        ):
            held[self.own.stored(account, asset), asset] -= int(units)
        rows = list(
            summed.filter(at__range=(instant(business_calendar().add(self.day, -1)), horizon)).order_by("id")
        )
        for row in rows:
            row.account = self.own.stored(row.account, row.asset)
        return held, rows

    def _timing(self, entry: AccountEntry, stated: Stated) -> Timing:
        # Two clocks differ, and a statement's may show no seconds. Only a final one is held to the instant.
        known_by = stated.moment - (CLOCKS if stated.row.as_of and not stated.row.final else timedelta())
        if entry.at > known_by or entry.pk > (stated.row.last_entry or 0):
            begun_by = stated.moment + (CLOCKS if entry.origin == Origin.INSTRUCTION else timedelta())
            return Timing.PERHAPS if entry.earliest <= begun_by else Timing.AFTER
        if entry.origin == Origin.BOOKS:
            return Timing.LATELY
        if entry.at < self.start:
            return Timing.BEFORE
        that_day = (
            entry.earliest >= self.start if entry.origin == Origin.INSTRUCTION else entry.date == self.day
        )
        return Timing.TODAY if that_day else Timing.LATELY

    def _from_record(self, stated: Stated, last_posting: int) -> View:
        held, entries = self._record
        view = View(Counter(held), True, last_posting)
        instructed = [entry for entry in entries if entry.origin == Origin.INSTRUCTION]
        own_transfers = {entry.references for entry in instructed if entry.amount > 0}
        for entry in entries:
            if entry.origin == Origin.OPENING and entry.at <= stated.moment:
                continue
            if (timing := self._timing(entry, stated)) not in COUNTED:
                view.held[entry.account, entry.asset] -= entry.amount
            ordered = entry.origin == Origin.INSTRUCTION
            item = Item(entry.amount, tuple(entry.references.splitlines()), timing, ordered)
            view.items.add(
                entry.account, entry.asset, item, between_own=ordered and entry.references in own_transfers
            )
        return view

    @cached_property
    def _future_dated(self) -> list[tuple[str, str, Item]]:
        """A bank may book a credit before its value date, from which the books count it."""
        rows = Receipt.objects.filter(value_date__gt=self.day, at__lte=self.end + LATEST_MESSAGE)
        rows = rows.filter(Q(at__lte=self.end) | Q(booking_date__lte=self.day)).exclude(state__in=NO_CREDIT)
        return [
            (
                self.own.identify(row.credited_account or row.purpose, row.asset)
                or self.own.number(Purpose.SETTLEMENT, row.asset),
                row.asset,
                Item(
                    row.amount, (row.reference, *(value for _scheme, value in row.references)), Timing.PERHAPS
                ),
            )
            for row in only(rows, self.assets)
        ]

    def _legs(self, rows: list[tuple[Instruction, int]]) -> Items:
        items = Items()
        for row, units in rows:
            own = row.kind in OWN_KINDS
            for account, sign in [(row.from_account, -1), (row.account, 1)][: 1 + own]:
                item = Item(sign * units, (row.reference,), instructed=True)
                items.add(self.own.stored(account, row.asset), row.asset, item, between_own=own)
        return items

    @cached_property
    def instructed(self) -> Items:
        """What open instructions would do to each account."""
        rows = Instruction.objects.filter(ended_at=None, date__lte=self.day).order_by("id")
        return self._legs([(row, row.in_transit) for row in only(rows, self.assets)])

    @cached_property
    def came_back(self) -> Items:
        rows = Instruction.objects.filter(returned__gt=0, date__range=(self.day - LATEST_MESSAGE, self.day))
        return self._legs([(row, row.returned) for row in only(rows.order_by("-id"), self.assets)])

    @cached_property
    def expected(self) -> Items:
        items = Items()
        for row in only(open_expectations().filter(date__lte=self.day), self.assets):
            item = Item(row.outstanding, tuple(filter(None, (row.reference, row.their_reference))))
            items.add(self.own.number_for(row.account, row.asset), row.asset, item)
        return items
