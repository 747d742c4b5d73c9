"""Booking many advices a part at a time, so that whoever waits for the books' lock gets it in between.

Each advice counts once, so if the work breaks off, sending the same file again completes it.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from ccvportal.common.clock import Stamp
from ccvportal.common.packing import linked, packed
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.depository.advices.drafts import drafts_of
from ccvportal.interchange.depository.advices.known import keys_of, payment_of
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.depository.receipts import Outcome, book_arrivals
from ccvportal.interchange.models import Receipt
from guarantees.models import Fund

ADVICES_A_PART = 2000
# A deposit in a fund is valued and set against the calls on its own, and costs as much as this many others.
DEPOSIT_COUNTS_AS = 50
# A reversal is a task of its own, with its notice.
REVERSAL_COUNTS_AS = 25


def _reversed_together(rows: Sequence[Receipt], own: OwnAccounts) -> list[list[int]]:
    """Each reversal with the entries that share a reference with it, or with one another in turn."""
    if not any(row.state == Receipt.State.REVERSAL for row in rows):
        return []
    keys = [() if row.state == Receipt.State.UNUSABLE else keys_of(payment_of(row, own)) for row in rows]
    return [
        each for each in linked(keys) if any(rows[place].state == Receipt.State.REVERSAL for place in each)
    ]


def _by_amount(group: list[int], rows: Sequence[Receipt]) -> list[list[int]]:
    """A group that is too long for a part. A reversal undoes by itself only a credit of its own figures.

    Of those that share a reference the first is credited, so the credits keep their order.
    """
    alike = defaultdict(list)
    for place in group:
        alike[rows[place].asset, rows[place].amount].append(place)
    return sorted(
        alike.values(), key=lambda each: [n for n in each if rows[n].state != Receipt.State.REVERSAL][:1]
    )


def parts_of(stamp: Stamp, arrivals: Sequence[Arrival]) -> list[list[int]]:
    """The places of the arrivals in each part. It takes no lock."""
    if len(arrivals) * DEPOSIT_COUNTS_AS <= ADVICES_A_PART:
        return [list(range(len(arrivals)))]
    destinations = Destinations(stamp.day)
    rows = drafts_of(stamp, arrivals, destinations)

    def cost(place: int) -> int:
        row = rows[place]
        if row.state == Receipt.State.REVERSAL:
            return REVERSAL_COUNTS_AS
        return DEPOSIT_COUNTS_AS if row.agent and destinations.account(row.agent, row) in Fund.values else 1

    # A credit that its own file reverses must never cover a call, so it goes in its reversal's part.
    # Those parts are the first, since in one transaction, too, reversals come before any credit.
    together = _reversed_together(rows, destinations.own)
    groups = [group for group in together if sum(map(cost, group)) <= ADVICES_A_PART]
    too_long = (group for group in together if sum(map(cost, group)) > ADVICES_A_PART)
    groups += chain.from_iterable(_by_amount(group, rows) for group in too_long)
    unusable = [place for place, row in enumerate(rows) if row.state == Receipt.State.UNUSABLE]
    placed = {*unusable, *chain.from_iterable(groups)}
    groups += [[place] for place in range(len(rows)) if place not in placed]
    parts = packed(((group, sum(map(cost, group))) for group in groups), ADVICES_A_PART) or [[]]
    # These go last, or a later part with the same reference would pass for their correction.
    parts[-1] += unusable
    return [sorted(part) for part in parts]


def book_in_parts(stamp: Stamp, arrivals: Sequence[Arrival], parts: Sequence[Sequence[int]]) -> list[Outcome]:
    """``book_arrivals``, with a transaction for each part."""
    outcomes: dict[int, Outcome] = {}
    for places in parts:
        outcomes.update(zip(places, book_arrivals(stamp, [arrivals[place] for place in places]), strict=True))
    return [outcomes[place] for place in range(len(arrivals))]
