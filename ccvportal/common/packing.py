"""Cutting long work into parts, each for a transaction of its own, without parting what belongs together."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

Thing = TypeVar("Thing")


def packed(groups: Iterable[tuple[Sequence[Thing], int]], most: int) -> list[list[Thing]]:
    """Each group with its cost goes whole into a part, in order. Only a lone group costs over ``most``."""
    parts: list[list[Thing]] = []
    room = 0
    for group, cost in groups:
        if cost > room or not parts:
            parts.append([])
            room = most
        parts[-1] += group
        room -= cost
    return parts


def linked(keys: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The places that share a key, directly or through others. Groups and their places are in order."""
    leaders, first_with = list(range(len(keys))), dict[Hashable, int]()

    def leader_of(place: int) -> int:
        while leaders[place] != place:
            leaders[place] = leaders[leaders[place]]
            place = leaders[place]
        return place

    for place, own in enumerate(keys):
        for key in own:
            leaders[leader_of(place)] = leader_of(first_with.setdefault(key, place))
    groups: dict[int, list[int]] = {}
    for place in range(len(keys)):
        groups.setdefault(leader_of(place), []).append(place)
    return list(groups.values())
