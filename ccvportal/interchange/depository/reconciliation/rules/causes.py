"""The likely cause of a break. It is a proposal: nothing is ever moved or cleared on the strength of it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ccvportal.common.words import Word, pgettext_noop
from ccvportal.interchange.depository.reconciliation.rules.matching import Item, Outcome, making_up, total

# A debit of up to this many centavos that nobody instructed is probably a charge.
LARGEST_FEE = 500_000
FEE_WORDS = re.compile(r"\b(comisi[oó]n|comisiones|commission|fees?|charges?|iva|nchg|ncom)\b", re.IGNORECASE)
SPLITS = {Fraction(times) for times in (*range(2, 10), 15, 20, 25, 50)} | {Fraction(3, 2), Fraction(5, 4)}


class Cause(Word):
    UNKNOWN_ACCOUNT = "unknown_account", pgettext_noop("cause", "The account is not on file")
    UNKNOWN_SECURITY = "unknown_security", pgettext_noop("cause", "The security is not on file")
    UNCONFIRMED = "unconfirmed", pgettext_noop("cause", "An instruction was carried out, and not confirmed")
    EXPECTED = "expected", pgettext_noop("cause", "What was expected has moved, and was not advised")
    PAID_ANYWAY = "paid_anyway", pgettext_noop("cause", "A rejected or cancelled instruction was carried out")
    WRONG_ACCOUNT = "wrong_account", pgettext_noop("cause", "It lies in another of the CCV's accounts")
    REVERSED = "reversed", pgettext_noop("cause", "A credit was reversed")
    DOUBLED = "doubled", pgettext_noop("cause", "The depository has a movement twice")
    BOOKED_TWICE = "booked_twice", pgettext_noop("cause", "The books have a movement twice")
    NOT_SHOWN = "not_shown", pgettext_noop("cause", "The books have a movement that the depository lacks")
    TRANSPOSED = "transposed", pgettext_noop("cause", "Two digits are transposed")
    DECIMAL = "decimal", pgettext_noop("cause", "The decimal point has slipped")
    SPLIT = "split", pgettext_noop("cause", "Only one side has applied a split")
    FEE = "fee", pgettext_noop("cause", "A bank's or the depository's fee")
    NO_ADVICE = "no_advice", pgettext_noop("cause", "A credit whose advice has not come")
    NOT_INSTRUCTED = "not_instructed", pgettext_noop("cause", "A debit that nobody instructed")


# These end by themselves when a message that is on its way arrives.
PASSING = (Cause.UNCONFIRMED, Cause.EXPECTED, Cause.NO_ADVICE)


class Proposal(NamedTuple):
    cause: Cause
    # The references, or the accounts, that point to it.
    related: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clues:
    """What is known around one asset of one account. Items have the sign of their effect on it."""

    is_cash: bool = True
    known_account: bool = True
    known_asset: bool = True
    instructed: Sequence[Item] = ()
    expected: Sequence[Item] = ()
    came_back: Sequence[Item] = ()
    booked: Sequence[Item] = ()
    # For each of the CCV's other accounts: its difference or, with no statement, less what it should hold.
    others: Mapping[str, int] = field(default_factory=dict)


def transposed(one: int, other: int) -> bool:
    """Whether swapping two neighbouring digits turns one figure into the other."""
    left, right = str(one), str(other)
    if len(left) != len(right):
        return False
    places = [place for place in range(len(left)) if left[place] != right[place]]
    return len(places) == 2 and places[1] - places[0] == 1 and sorted(left) == sorted(right)


def slipped(one: int, other: int) -> bool:
    return bool(one) and any(one * by == other or other * by == one for by in (10, 100, 1000))


def _about(cause: Cause, items: Sequence[Item]) -> Proposal:
    return Proposal(cause, tuple(dict.fromkeys(item.reference for item in items if item.reference)))


def _under_way(outcome: Outcome, clues: Clues) -> Iterator[Proposal]:
    named = {key for item in outcome.extra for key in item.keys}
    kinds = {
        Cause.UNCONFIRMED: clues.instructed,
        Cause.EXPECTED: clues.expected,
        Cause.PAID_ANYWAY: clues.came_back,
    }
    for cause, items in kinds.items():
        if quoted := [item for item in items if not named.isdisjoint(item.keys)]:
            yield _about(cause, quoted)
    for cause, items in kinds.items():
        if found := making_up(outcome.difference, items):
            yield _about(cause, found)
    if found := making_up(outcome.difference, [*clues.instructed, *clues.expected]):
        yield _about(Cause.UNCONFIRMED, found)


def _of_movements(outcome: Outcome, clues: Clues) -> Iterator[Proposal]:
    difference = outcome.difference
    if reversals := [item for item in outcome.extra if item.reversal and item.amount < 0]:
        yield _about(Cause.REVERSED, reversals)
    named = {key for item in outcome.extra for key in item.keys}
    opposite = [item for item in clues.booked if item.amount == -difference]
    if difference < 0 and (quoted := [item for item in opposite if not named.isdisjoint(item.keys)]):
        yield _about(Cause.REVERSED, quoted)
    if same := [item for item in clues.booked if item.amount == difference]:
        yield _about(Cause.DOUBLED, [item for item in same if not named.isdisjoint(item.keys)] or same)
    if len(opposite) > 1:
        yield _about(Cause.BOOKED_TWICE, opposite)
    if opposite or (outcome.missing and total(outcome.missing) == -difference):
        yield _about(Cause.NOT_SHOWN, opposite or outcome.missing)


def _slips(outcome: Outcome, clues: Clues) -> Iterator[Proposal]:
    for item in (Item(outcome.ours), *clues.booked):
        if transposed(item.amount, item.amount + outcome.difference):
            yield _about(Cause.TRANSPOSED, [item])
        if slipped(item.amount, item.amount + outcome.difference):
            yield _about(Cause.DECIMAL, [item])
    if not clues.is_cash and min(figures := (outcome.ours, outcome.theirs)) > 0:
        fewer, more = sorted(figures)
        # A reverse split drops the fraction.
        if any(fewer in (more // ratio, more / ratio) for ratio in SPLITS):
            yield Proposal(Cause.SPLIT)


def _proposals(outcome: Outcome, clues: Clues) -> Iterator[Proposal]:
    difference = outcome.difference
    if not clues.known_account:
        yield Proposal(Cause.UNKNOWN_ACCOUNT)
    if not clues.known_asset:
        yield Proposal(Cause.UNKNOWN_SECURITY)
    yield from _under_way(outcome, clues)
    if found := making_up(
        -difference, [Item(gap, (account,)) for account, gap in clues.others.items() if gap]
    ):
        yield _about(Cause.WRONG_ACCOUNT, found)
    if clues.is_cash and difference < 0:
        charges = [item for item in outcome.extra if FEE_WORDS.search(item.detail)]
        if total(charges) == difference:
            yield _about(Cause.FEE, charges)
    yield from _of_movements(outcome, clues)
    yield from _slips(outcome, clues)
    if clues.is_cash and -LARGEST_FEE <= difference < 0:
        yield _about(Cause.FEE, outcome.extra)
    if difference < 0 and not outcome.extra and not outcome.theirs:
        yield Proposal(Cause.NOT_SHOWN)
    yield _about(Cause.NO_ADVICE if difference > 0 else Cause.NOT_INSTRUCTED, outcome.extra)


def likely_cause(outcome: Outcome, clues: Clues) -> Proposal:
    """The first that fits: what a reference proves comes before what an amount suggests."""
    return next(_proposals(outcome, clues))
