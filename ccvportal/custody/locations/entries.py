"""Our record of what the depository has moved in each account.

It follows from the books, so its total cannot part from theirs. Advices and confirmations only say in which
account, when and under what reference something moved.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache, partial
from typing import NamedTuple

from ccvportal.common import bulk, facts
from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.compiled import all_rows
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions.words import OWN_KINDS, Happening
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations import adoption, rules
from ccvportal.custody.locations.books import only, outside_flows
from ccvportal.custody.locations.rules import Flow, Origin, Place
from ccvportal.custody.models import (
    AccountEntry,
    AccountHolding,
    Bookmark,
    Expectation,
    Fulfilment,
    InstructionEvent,
)
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Posting
from ccvportal.rulebook.calendar import business_calendar

COLUMNS = ("account", "asset", "amount", "origin", "references", "counted_in", "date", "earliest", "at")


@dataclass(frozen=True)
class MovementAdvised(Fact):
    """The depository has advised a movement of this asset."""

    asset: str


class Advised(NamedTuple):
    account: str
    asset: str
    amount: int
    references: Iterable[str] = ()
    day: date | None = None


def _day_before(day: date) -> datetime:
    """An advice that has no date, or what staff book by hand, may be about the previous business day."""
    return instant(business_calendar().add(day, -1))


def note_movement(
    stamp: Stamp,
    account: str,
    asset: str,
    amount: int,
    references: Iterable[str] = (),
    *,
    kind: Kind | str = Kind.SETTLEMENT,
    posting: Posting | None = None,
    day: date | None = None,
) -> None:
    """Record an advised movement, in the service that posts it or that matches it to an expectation.

    ``account`` is as the advice has it. With none of ours, it is the account of the ``kind`` credited.
    """
    note_movements(stamp, [Advised(account, asset, amount, references, day)], kind=kind, posting=posting)


def note_movements(
    stamp: Stamp, movements: Sequence[Advised], *, kind: Kind | str, posting: Posting | None
) -> None:
    """The same for all the advices of one posting, in as many queries as one takes."""
    facts.record(
        *(MovementAdvised(stamp, asset) for asset in dict.fromkeys(each.asset for each in movements))
    )
    if not (any(each.amount for each in movements) and link_confirmed(stamp.day)):
        return
    own, day_before, entries = OwnAccounts(stamp.day), _day_before(stamp.day), []
    for account, asset, amount, references, value_date in movements:
        day = min(value_date or stamp.day, stamp.day)
        entry = AccountEntry(
            account=own.identify(account, asset) or own.number_for(kind, asset),
            asset=asset,
            amount=amount,
            origin=Origin.ADVICE,
            references="\n".join(dict.fromkeys(filter(None, references))),
            posting=posting.pk if posting else None,
            counted_in=kind,
            date=day,
            earliest=min(instant(day), day_before),
            at=stamp.at,
        )
        entries += [entry] if amount else []
    AccountEntry.objects.bulk_create(entries, 500)


def note_charge(stamp: Stamp, account: str, amount: int, posting: Posting) -> None:
    """Record that cash which the capital has just borne was taken from that account."""
    if link_confirmed(stamp.day):
        AccountEntry.objects.create(
            account=account or OwnAccounts(stamp.day).number_for(Kind.CAPITAL, CASH),
            asset=CASH,
            amount=-amount,
            origin=Origin.BOOKS,
            references=posting.reference,
            posting=posting.pk,
            counted_in=Kind.CAPITAL,
            date=stamp.day,
            # No statement that has come already is explained by it: its break is that day's exception.
            earliest=stamp.at + timedelta(microseconds=1),
            at=stamp.at,
        )


@dataclass
class News:
    """What has happened since the holdings were last summed, and the bookmark that would follow it."""

    mark: Bookmark
    noted: list[AccountEntry]
    unsaved: list[AccountEntry]

    def changes(self) -> Counter[Place]:
        changes: Counter[Place] = Counter()
        for entry in (*self.noted, *self.unsaved):
            changes[entry.account, entry.asset] += entry.amount
        return changes


def _confirmations(mark: Bookmark, own: OwnAccounts) -> tuple[list[AccountEntry], list[Flow]]:
    entries, flows = [], []
    events = InstructionEvent.objects.filter(pk__gt=mark.event).select_related("instruction").order_by("id")
    for event in events:
        mark.event, row = event.pk, event.instruction
        if event.kind not in (Happening.CONFIRMED, Happening.CHARGED) or not event.moved:
            continue
        legs = [(row.from_account, -event.moved)]
        if row.kind in OWN_KINDS:
            legs.append((row.account, event.moved))
        else:
            counted_in = own.number_for(row.transit_account.kind, row.asset)
            flows.append(Flow(event.posting_id, event.at, counted_in, row.asset, event.moved, explains=True))
        when = {"date": local(event.at).date(), "earliest": row.written_at, "at": event.at}
        what = {"asset": row.asset, "origin": Origin.INSTRUCTION, "references": row.reference}
        entries += [AccountEntry(account=account, amount=units, **what, **when) for account, units in legs]
    return entries, flows


def _expected(mark: Bookmark, own: OwnAccounts) -> list[Flow]:
    """What is expected has not moved, until it stops being awaited."""
    flows = []
    for row in Expectation.objects.filter(pk__gt=mark.expectation).order_by("pk"):
        mark.expectation, account = row.pk, own.number_for(row.account, row.asset)
        flows.append(Flow(row.posting_id, row.at, account, row.asset, -row.amount, explains=True))
    for part in (
        Fulfilment.objects.filter(pk__gt=mark.fulfilment).select_related("expectation").order_by("pk")
    ):
        mark.fulfilment, row = part.pk, part.expectation
        account = own.number_for(row.account, row.asset)
        flows.append(Flow(None, part.at, account, row.asset, part.amount, row.reference, explains=True))
    return flows


def news(day: date) -> News | None:
    """Read it without writing. With the link assumed there is no record, and this is None."""
    if (since := adoption.adopted_at(day)) is None:
        return None
    mark, opening = next(iter(all_rows(Bookmark)), None), list[AccountEntry]()
    starting = mark is None or mark.since != since
    if mark is None or starting:
        mark, opening = adoption.start(since, mark)
    own, last_posting = OwnAccounts(day), bulk.next_id(Posting) - 1
    noted = list(AccountEntry.objects.filter(pk__gt=mark.entry).order_by("id"))
    confirmed, explained = _confirmations(mark, own)
    flows = [
        *(outside_flows(own, mark.posting) if last_posting > mark.posting else ()),
        *explained,
        *_expected(mark, own),
        *(
            Flow(
                row.posting,
                row.at,
                own.number_for(row.counted_in, row.asset),
                row.asset,
                -row.amount,
                explains=True,
            )
            for row in noted
            # The opening entries have allowed for what was noted under an earlier adoption.
            if not starting or row.at >= since
        ),
    ]
    mark.posting, day_before = last_posting, cache(_day_before)
    by_hand = partial(AccountEntry, origin=Origin.BOOKS)
    booked = [
        by_hand(
            account=flow.account,
            asset=flow.asset,
            amount=flow.amount,
            references=flow.reference,
            date=local(flow.at).date(),
            earliest=day_before(local(flow.at).date()),
            at=flow.at,
        )
        for flow in rules.unexplained(flows)
    ]
    return News(mark, noted, [*opening, *confirmed, *booked])


@locked
def catch_up(stamp: Stamp) -> Bookmark | None:
    """Bring the entries and the holdings up to the books."""
    if (new := news(stamp.day)) is None:
        return None
    rows = [
        (
            e.account,
            e.asset,
            e.amount,
            str(e.origin),
            e.references,
            "",
            e.date,
            *map(bulk.instant, (e.earliest, e.at)),
        )
        for e in new.unsaved
    ]
    bulk.insert_rows(AccountEntry, COLUMNS, rows)
    if changes := new.changes():
        held = only(AccountHolding.objects.all(), {asset for _account, asset in changes})
        before = {(row.account, row.asset): row.amount for row in held}
        after = [(*place, before.get(place, 0) + change) for place, change in changes.items()]
        bulk.upsert_rows(AccountHolding, ["account", "asset"], ["amount"], after)
        new.mark.entry = bulk.next_id(AccountEntry) - 1
    new.mark.save()
    return new.mark
