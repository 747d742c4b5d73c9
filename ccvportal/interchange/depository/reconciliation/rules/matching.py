"""Setting one asset of one account against its statement: the balance, and each movement."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

# How many items, and different sums of them, are tried in looking for those that make up a figure.
MOST_ITEMS, MOST_SUMS = 40, 4096


class Timing(Enum):
    """Where an item of our record stands to a statement's moment."""

    TODAY = auto()
    """It was known by then, and moved that day: a full list of the day's movements has it."""
    LATELY = auto()
    """It was known by then, and may have moved on another day."""
    BEFORE = auto()
    """It was known on an earlier day."""
    PERHAPS = auto()
    """It was learned afterwards, or has a later value date, and may have moved by then."""
    AFTER = auto()
    """It should have moved afterwards."""


COUNTED = (Timing.TODAY, Timing.LATELY, Timing.BEFORE)


@dataclass(frozen=True, eq=False)
class Item:
    """A movement on either side. Two with the same figures are still two."""

    amount: int
    references: tuple[str, ...] = ()
    timing: Timing = Timing.TODAY
    instructed: bool = False
    reversal: bool = False
    detail: str = ""

    @property
    def reference(self) -> str:
        return self.references[0] if self.references else ""

    @property
    def keys(self) -> list[str]:
        return ["".join(text.split()).upper() for text in self.references]


def total(items: Iterable[Item]) -> int:
    return sum(item.amount for item in items)


def making_up(figure: int, items: Sequence[Item]) -> list[Item] | None:
    """Some of the items that add up to the figure, the fewest first; or None if none are found."""
    if not figure:
        return []
    for item in items:
        if item.amount == figure:
            return [item]
    # Replies tend to come in order, and to lack few.
    running, whole = 0, total(items)
    for count, item in enumerate(items, 1):
        if (running := running + item.amount) == figure:
            return list(items[:count])
        if whole - running == figure:
            return list(items[count:])
        if whole - item.amount == figure:
            return [other for other in items if other is not item]
    sums: dict[int, tuple[Item, ...]] = {0: ()}
    for item in items[:MOST_ITEMS]:
        if len(sums) > MOST_SUMS:
            break
        sums = {reached + item.amount: (*used, item) for reached, used in sums.items()} | sums
    return list(sums[figure]) if figure in sums else None


def _indexed(
    items: Iterable[Item], keys: Callable[[Item], Iterable[Hashable]]
) -> dict[Hashable, deque[Item]]:
    index: dict[Hashable, deque[Item]] = defaultdict(deque)
    for item in items:
        for key in dict.fromkeys(keys(item)):
            index[key].append(item)
    return index


def paired(theirs: Sequence[Item], ours: Sequence[Item], open_references: Collection[str] = ()) -> set[Item]:
    """The items of both sides that answer to each other.

    A reference pairs first, whole or in parts. An amount alone pairs only a movement that names nothing of
    ours; and never with an instruction, once the statement is seen to quote instructions' references.
    """
    done: set[Item] = set()

    def pair(movement: Item, candidates: deque[Item] | None) -> None:
        while candidates and movement not in done:
            if (found := candidates.popleft()) not in done:
                done.update((movement, found))

    ours = sorted(ours, key=lambda item: item.timing.value)
    exact = _indexed(ours, lambda item: [(key, item.amount) for key in item.keys])
    for movement in theirs:
        for key in movement.keys:
            pair(movement, exact.get((key, movement.amount)))
    by_reference = _indexed(ours, lambda item: item.keys)
    for reference, movements in _indexed(theirs, lambda item: item.keys).items():
        left = [movement for movement in movements if movement not in done]
        parts = [item for item in by_reference.get(reference, ()) if item not in done]
        if total(left) and (found := making_up(total(left), parts)):
            done.update(left, found)
        elif not total(left) and any(movement.reversal for movement in left):
            done.update(left)
    known = {*by_reference, *open_references}
    instructions = {key for item in ours if item.instructed for key in item.keys}.union(open_references)
    quotes = any(key in instructions for movement in theirs for key in movement.keys)
    loose = [item for item in ours if item not in done and item.timing not in (Timing.BEFORE, Timing.AFTER)]
    by_amount = _indexed(loose, lambda item: [(item.amount, item.instructed)])
    for movement in theirs:
        if known.isdisjoint(movement.keys):
            pair(movement, None if quotes and movement.keys else by_amount.get((movement.amount, True)))
            pair(movement, by_amount.get((movement.amount, False)))
    return done


@dataclass
class Outcome:
    """``ours`` is the balance that we expected, with the ``late`` items that the statement already has."""

    ours: int
    theirs: int
    late: list[Item] = field(default_factory=list)
    # The statement's movements that we lack, and ours that it lacks.
    extra: list[Item] = field(default_factory=list)
    missing: list[Item] = field(default_factory=list)

    @property
    def difference(self) -> int:
        return self.theirs - self.ours

    def wrong_movements(self, carried: int = 0) -> tuple[list[Item], list[Item]]:
        """The extra and the missing movements that the balance does not give away, since they offset.

        Those that all pull one way are the detail of its difference, or put right the one ``carried`` from
        earlier days. If it has not changed and none is extra, the statement lists only part of the day.
        """
        effects = [item.amount for item in self.extra] + [-item.amount for item in self.missing]
        offset = any(effect > 0 for effect in effects) and any(effect < 0 for effect in effects)
        if not offset and (self.difference or carried or not self.extra):
            return [], []
        if not self.extra and total(self.missing):
            return [], []
        return self.extra, self.missing


def _standing(items: Sequence[Item]) -> list[Item]:
    """Without those that undo each other under one reference.

    An advice that came before it was expected leaves suspense and enters its account: nothing moves outside.
    """
    alike = _indexed(items, lambda item: [item.references])
    return [item for item in items if not item.references or total(alike[item.references])]


def compare(
    counted: int,
    ours: Sequence[Item],
    stated: int,
    theirs: Sequence[Item] | None,
    open_references: Collection[str] = (),
) -> Outcome:
    """``counted`` is our balance at the statement's moment, and ``ours`` the movements around it."""
    done = paired(theirs, ours, open_references) if theirs else set()
    late = [item for item in ours if item in done and item.timing not in COUNTED]
    possible = [item for item in ours if item not in done and item.timing is Timing.PERHAPS]
    late = [] if stated == counted and total(late) else late
    late += making_up(stated - counted - total(late), possible) or []
    outcome = Outcome(counted + total(late), stated, late)
    if theirs is not None:
        outcome.extra = [movement for movement in theirs if movement not in done]
        outcome.missing = _standing([i for i in ours if i not in done and i.timing is Timing.TODAY])
    return outcome
