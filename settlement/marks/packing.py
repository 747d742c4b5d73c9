"""A tape as it is stored: one flat JSON list of integers, since thousands are read with each batch."""

import json
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from operator import attrgetter

from ccvportal.market.guards.rules import Tape, Tick, tick_of
from settlement.marks.alerts import Told

# A list has what staff were told; then a tape's own figures and the place that it has seen; then its ticks.
FIGURES, SEEN, TICKS, TICK = 2, 10, 13, len(Tick._fields)
NOTHING_TOLD = Told()
OWN_FIGURES = attrgetter("reference", "last_close", "close", "mark", "pinned_to", "calm_from", "low", "high")


@cache
def _pattern(count: int) -> str:
    return f"[{','.join(['%d'] * count)}]"


def packed(tape: Tape | None, told: Told) -> str:
    numbers = (*told, *OWN_FIGURES(tape), *tape.seen, *tape.setter, *chain(*tape.run)) if tape else told
    return _pattern(len(numbers)) % numbers


def _unpacked(numbers: list[int]) -> tuple[Tape | None, Told]:
    told = Told(numbers[0], bool(numbers[1])) if any(numbers[:FIGURES]) else NOTHING_TOLD
    if len(numbers) <= FIGURES:
        return None, told
    reference, last_close, close, mark, pinned_to, calm_from, low, high = numbers[FIGURES:SEEN]
    setter, seen, run = tick_of(numbers[TICKS : TICKS + TICK]), tuple(numbers[SEEN:TICKS]), []
    for start in range(TICKS + TICK, len(numbers), TICK):
        run.append(tick_of(numbers[start : start + TICK]))
    return Tape(reference, last_close, close, mark, setter, seen, run, pinned_to, calm_from, low, high), told


def unpacked(texts: Iterable[str]) -> Iterator[tuple[Tape | None, Told]]:
    """A day with no tape, such as one that 1.0.0 began, must be judged from its first trade."""
    return map(_unpacked, json.loads(f"[{','.join([text or '[]' for text in texts])}]"))
