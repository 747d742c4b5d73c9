"""A tape as it is stored: one flat JSON list of integers, since thousands are read with each batch."""

import json

from ccvportal.market.guards.rules import Tape, Tick
from settlement.marks.alerts import Told

TICK = len(Tick._fields)


def packed(tape: Tape | None, told: Told) -> str:
    numbers = [told.held_at, int(told.drift)]
    if tape:
        numbers += (tape.reference, tape.last_close, tape.close, tape.mark)
        numbers += (tape.pinned_to, tape.calm_from, tape.low, tape.high, *tape.seen)
        for tick in (tape.setter, *tape.run):
            numbers += (*tick[:-1], int(tick.source))
    return str(numbers)


def unpacked(text: str) -> tuple[Tape | None, Told]:
    """A day with no tape, such as one that 1.0.0 began, must be judged from its first trade."""
    held_at, drift, *numbers = json.loads(text) if text else Told()
    if not numbers:
        return None, Told(held_at, bool(drift))
    reference, last_close, close, mark, pinned_to, calm_from, low, high, *rest = numbers
    setter, *run = (Tick(*rest[start : start + TICK]) for start in range(3, len(rest), TICK))
    tape = Tape(
        reference, last_close, close, mark, setter, tuple(rest[:3]), run, pinned_to, calm_from, low, high
    )
    return tape, Told(held_at, bool(drift))
