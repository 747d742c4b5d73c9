"""The term in which an agent may say that a trade was wrongly registered to it, and the shares to move."""

from datetime import datetime, timedelta

from ccvportal.common.articles import article

CLAIM_TERM = timedelta(hours=24)

# Some of a run's shares: those after the first figure, and up to the second.
Span = tuple[int, int]


@article("334")
def claim_is_in_time(made_at: datetime, registered_at: datetime) -> bool:
    """A claim is in time up to the last instant of the term, whose hours run on weekends and holidays too."""
    return made_at <= registered_at + CLAIM_TERM


def overlaps(some: list[Span], others: list[Span]) -> list[Span]:
    """The shares that are in both, in order."""
    pairs = ((max(one[0], other[0]), min(one[1], other[1])) for one in some for other in others)
    return sorted((start, end) for start, end in pairs if start < end)


def without(spans: list[Span], taken: list[Span]) -> list[Span]:
    """The shares that are in the first and not in the second."""
    for first, last in taken:
        parts = (part for start, end in spans for part in ((start, min(end, first)), (max(start, last), end)))
        spans = [(start, end) for start, end in parts if start < end]
    return spans


def last_shares(spans: list[Span], shares: int) -> list[Span]:
    """Up to that many of these shares, from the end."""
    found = []
    for start, end in sorted(spans, reverse=True):
        if count := min(shares, end - start):
            found.append((end - count, end))
            shares -= count
    return found
