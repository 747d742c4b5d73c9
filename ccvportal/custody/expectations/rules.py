"""Which expectations an advice fulfils: by reference, or else by its figures, account and sender."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

from ccvportal.common.articles import article
from ccvportal.common.money import CASH

OUR_REFERENCE = re.compile(r"(?<![A-Z])EXP[ -]?([0-9]{9})(?![0-9])")


@dataclass(frozen=True)
class Awaited:
    """An open expectation. ``units`` is below zero for what the depository is to take."""

    folio: int
    posting: int
    asset: str
    units: int
    # The CCV's account that it should reach, and the agent that should send it. Either may be empty.
    account: str
    agent: str = ""
    their_reference: str = ""
    # Those of one cause and day, which the payer may send as one.
    lot: Hashable = None
    # Staff credited it to this agent as a payment of its own, so it cannot be told from an ordinary one.
    by_hand: bool = False
    # The security on which an issuer pays it, which the issuer's advice may name.
    security: str = ""


@dataclass(frozen=True)
class Advised:
    """An advice. Its ``account`` is empty if it does not say, and its ``agent`` if no member sent it."""

    asset: str
    units: int
    texts: frozenset[str] = frozenset()
    account: str = ""
    agent: str = ""
    # It reached an account into which members make no deliveries of their own, such as the reserve.
    closed_to_members: bool = False


# By folio, the part of each expectation that an advice fulfils.
Parts = dict[int, int]


def postings_quoted(texts: Iterable[str]) -> set[int]:
    return {int(number) for text in texts for number in OUR_REFERENCE.findall(text.upper())}


def _take(units: int, rows: Iterable[Awaited]) -> Parts:
    parts, sign = {}, 1 if units > 0 else -1
    for row in rows:
        if part := sign * min(abs(units), abs(row.units)):
            parts[row.folio], units = part, units - part
    return parts


def _grouped(rows: Iterable[Awaited], key: Callable[[Awaited], Hashable]) -> list[list[Awaited]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def _exactly(units: int, rows: Sequence[Awaited]) -> Parts:
    """The oldest expectation of just this size, or else the oldest posting or lot."""
    keys: list[Callable[[Awaited], Hashable]] = [
        lambda row: row.folio,
        lambda row: (row.posting, row.account),
        lambda row: row.posting,
        lambda row: (row.lot, row.account),
        lambda row: row.lot,
    ]
    groups = (group for key in keys for group in _grouped(rows, key))
    return next((_take(units, group) for group in groups if sum(row.units for row in group) == units), {})


def _by_reference(advice: Advised, rows: Sequence[Awaited]) -> Parts:
    quoted, texts = postings_quoted(advice.texts), {text.strip().upper() for text in advice.texts}
    # Anyone may have used the same words as staff did, so theirs count only from the right sender.
    named = [row for row in rows if row.posting in quoted] or [
        row
        for row in rows
        if row.their_reference.strip().upper() in texts - {""}
        and (advice.agent in ("", row.agent) or (advice.closed_to_members and not row.agent))
    ]
    here = [row for row in named if row.account == advice.account]
    elsewhere = [row for row in named if row.account != advice.account]
    return (
        _exactly(advice.units, here) or _exactly(advice.units, named) or _take(advice.units, here + elsewhere)
    )


@article("305")
def match(advice: Advised, awaited: Sequence[Awaited], is_ordinary: Callable[[], bool] = bool) -> Parts:
    """What an advice fulfils. Only one that names it can be larger than that.

    ``is_ordinary`` says whether its sender has a delivery of its own to make, which this could be.
    """
    rows = [row for row in awaited if row.asset == advice.asset and row.units * advice.units > 0]
    if parts := _by_reference(advice, rows):
        return parts
    if postings_quoted(advice.texts):
        return {}
    rows = [row for row in rows if not row.account or advice.account in ("", row.account)]
    if not advice.agent:
        # A stranger's smaller payment could be anyone's deposit, so it is no part of anything.
        words = {word for text in advice.texts for word in text.upper().split()}
        about = [row for row in rows if row.security.upper() in words]
        rows = [row for row in rows if not row.by_hand]
        return _exactly(advice.units, about) or _take(advice.units, about) or _exactly(advice.units, rows)
    rows = [row for row in rows if row.agent == advice.agent or (advice.closed_to_members and not row.agent)]
    if parts := _exactly(advice.units, [row for row in rows if row.by_hand]):
        return parts
    rows = [row for row in rows if not row.by_hand]
    if not rows or (not advice.closed_to_members and is_ordinary()):
        return {}
    own = [row for row in rows if row.agent == advice.agent]
    may_be_part = advice.closed_to_members or advice.asset != CASH
    is_part = may_be_part and abs(advice.units) < abs(sum(row.units for row in own))
    return _exactly(advice.units, rows) or (_take(advice.units, own) if is_part else {})
