"""Booking many advices a part at a time, so that whoever waits for the books' lock gets it in between.

Each advice counts once, so if the work breaks off, sending the same file again completes it.
"""

from collections.abc import Sequence

from ccvportal.common.clock import Stamp
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.depository.advices.drafts import drafts_of
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.depository.receipts import Outcome, book_arrivals
from ccvportal.interchange.models import Receipt
from guarantees.models import Fund

ADVICES_A_PART = 2000
# A deposit in a fund is valued and set against the calls on its own, and costs as much as this many others.
DEPOSIT_COUNTS_AS = 50


def parts_of(stamp: Stamp, arrivals: Sequence[Arrival]) -> list[list[int]]:
    """The places of the arrivals in each part. It takes no lock."""
    # A credit that its own file reverses must never cover a call, so such a file is one part.
    if len(arrivals) * DEPOSIT_COUNTS_AS <= ADVICES_A_PART or any(each.reversal for each in arrivals):
        return [list(range(len(arrivals)))]
    destinations = Destinations(stamp.day)
    parts: list[list[int]] = []
    unusable, room = [], 0
    for place, row in enumerate(drafts_of(stamp, arrivals, destinations)):
        if row.state == Receipt.State.UNUSABLE:
            unusable.append(place)
            continue
        cost = DEPOSIT_COUNTS_AS if row.agent and destinations.account(row.agent, row) in Fund.values else 1
        if cost > room:
            parts.append([])
            room = ADVICES_A_PART
        parts[-1].append(place)
        room -= cost
    # These go last, or a later part with the same reference would pass for their correction.
    return [*parts[:-1], sorted([*(parts[-1] if parts else ()), *unusable])]


def book_in_parts(stamp: Stamp, arrivals: Sequence[Arrival], parts: Sequence[Sequence[int]]) -> list[Outcome]:
    """``book_arrivals``, with a transaction for each part."""
    outcomes: dict[int, Outcome] = {}
    for places in parts:
        outcomes.update(zip(places, book_arrivals(stamp, [arrivals[place] for place in places]), strict=True))
    return [outcomes[place] for place in range(len(arrivals))]
