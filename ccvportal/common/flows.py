"""Rounding a balanced network of fractions to whole numbers, so that it stays balanced."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from math import floor

# From one node to another. A negative amount flows the other way.
Arc = tuple[Hashable, Hashable]


class WholeFlows:
    """Each arc's amount rounded down or up, in ``whole``, with as much leaving every node as enters it.

    Such a rounding exists whenever the exact amounts balance. ``prefer`` chooses among them.
    """

    def __init__(self, exact: Mapping[Arc, Fraction]) -> None:
        self._floor = {arc: floor(amount) for arc, amount in exact.items()}
        self.whole = dict(self._floor)
        self._free: dict[Hashable, dict[Arc, None]] = defaultdict(dict)
        surplus: Counter[Hashable] = Counter()
        for arc, amount in self.whole.items():
            surplus[arc[0]] -= amount
            surplus[arc[1]] += amount
            for node in arc if amount != exact[arc] else ():
                self._free[node][arc] = None
        for node in list(surplus):
            while surplus[node] > 0:
                if (end := self._send_one(node, lambda other: surplus[other] < 0)) is None:
                    raise ValueError(f"The amounts at {node} do not balance")
                surplus[node] -= 1
                surplus[end] += 1

    def _send_one(self, start: Hashable, is_end: Callable[[Hashable], bool]) -> Hashable | None:
        """Send one unit to the nearest end, over arcs that can still be rounded the other way."""
        came: dict[Hashable, tuple[Hashable, Arc] | None] = {start: None}
        queue = deque([start])
        while queue:
            node = queue.popleft()
            for arc in self._free[node]:
                tail, head = arc if self.whole[arc] == self._floor[arc] else arc[::-1]
                if tail != node or head in came:
                    continue
                came[head] = node, arc
                if is_end(head):
                    step = came[head]
                    while step:
                        self._flip(step[1])
                        step = came[step[0]]
                    return head
                queue.append(head)
        return None

    def _flip(self, arc: Arc) -> None:
        self.whole[arc] = 2 * self._floor[arc] + 1 - self.whole[arc]

    def prefer(self, arc: Arc, amount: int) -> None:
        """Round an arc towards this amount, if that can be done without undoing an earlier preference."""
        if arc not in self._free[arc[0]]:
            return
        for node in arc:
            del self._free[node][arc]
        up = amount > self._floor[arc]
        if self.whole[arc] != self._floor[arc] + up:
            end, start = arc if up else arc[::-1]
            if self._send_one(start, lambda node: node == end) is not None:
                self._flip(arc)
