"""Whether two advices tell of one payment.

A reference names one payment only within its sender, account and date, and a placeholder names none.
"""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from functools import cached_property

from ccvportal.common.articles import article
from ccvportal.custody.expectations.rules import postings_quoted
from ccvportal.files.references import Reference, Scheme, is_ordinal

EVERY = frozenset(Scheme)
# Those that a bank or a system gives to one payment. The rest are numbered afresh, or chosen by the sender.
FIRM = frozenset({Scheme.SERVICER, Scheme.BATCH, Scheme.UETR, Scheme.TRANSACTION, Scheme.CLEARING})


class Verdict(IntEnum):
    """How an advice stands to an earlier one. Of several verdicts, the highest holds."""

    ANOTHER = 0
    # It may be a resend, and it may be a second payment.
    DOUBTFUL = 1
    # It has the earlier one's reference, sender, account and date, and other figures.
    CONFLICTING = 2
    SAME = 3


@dataclass(frozen=True)
class Payment:
    """What an advice says of its payment. An empty value is one that it does not give."""

    asset: str
    amount: int
    received_on: date
    references: frozenset[Reference] = frozenset()
    # The sender as an agent's code, as it was named, and by its account.
    agent: str = ""
    sender: str = ""
    sender_account: str = ""
    # The CCV's account by number, and the purpose in words.
    account: str = ""
    purpose: str = ""
    value_date: date | None = None
    booking_date: date | None = None
    sent_on: date | None = None
    duplicate: bool = False
    # A hash of the message or file that brought it.
    source: str = ""
    # It was stored with one reference and no dates: by version 1.0.0, or by hand.
    bare: bool = False

    @property
    def stated_day(self) -> date | None:
        return self.booking_date or self.value_date or self.sent_on

    def values(self, schemes: Container[Scheme] = EVERY) -> set[str]:
        return {value for scheme, value in self.references if scheme in schemes}

    @cached_property
    def ordinals(self) -> set[str]:
        return {value for value in self.values([Scheme.ENTRY]) if is_ordinal(value)}

    @cached_property
    def own_references(self) -> set[str]:
        """Those that go with the payment from one message to another."""
        return self.values(EVERY - {Scheme.MESSAGE, Scheme.ENTRY}) | (
            self.values([Scheme.ENTRY]) - self.ordinals
        )


def _agree(one: object, other: object) -> bool | None:
    """Whether two values are equal; None unless both are given."""
    return one == other if one and other else None


def same_sender(new: Payment, old: Payment) -> bool | None:
    """None if it cannot be told, as when only one of the two names an agent."""
    if new.agent and new.agent == old.agent:
        return True
    named, by_account = _agree(new.sender, old.sender), _agree(new.sender_account, old.sender_account)
    if by_account or (named and by_account is None):
        return True
    if new.agent or old.agent:
        return False if new.agent and old.agent else None
    if False in (named, by_account):
        return False
    return True if (new.sender, new.sender_account) == (old.sender, old.sender_account) else None


def same_account(new: Payment, old: Payment) -> bool:
    by_number = _agree(new.account, old.account)
    return _agree(new.purpose, old.purpose) is not False if by_number is None else by_number


def _same_day(new: Payment, old: Payment) -> bool | None:
    if old.bare:
        # It was booked when it came, even ahead of its value date, so it cannot have been written later.
        written = new.booking_date or min(filter(None, [new.value_date, new.sent_on]), default=None)
        if written is None or written <= old.received_on:
            return True
        return False if new.booking_date or new.value_date else None
    dates = {_agree(new.booking_date, old.booking_date), _agree(new.value_date, old.value_date)} - {None}
    if dates:
        return dates.pop() if len(dates) == 1 else None
    return (new.stated_day or new.received_on) == (old.stated_day or old.received_on) or None


def _contradictions(new: Payment, old: Payment) -> set[Scheme]:
    """The schemes in which each has a reference, and not the other's. A resend is a new message."""
    schemes = {scheme for scheme, _value in new.references} & {scheme for scheme, _value in old.references}
    if not _agree(new.source, old.source):
        schemes -= {Scheme.MESSAGE, *([Scheme.ENTRY] if new.ordinals or old.ordinals else [])}
    differing = {scheme for scheme in schemes if not new.values([scheme]) & old.values([scheme])}
    return differing - {Scheme.MESSAGE}


def _without_a_shared_reference(new: Payment, old: Payment) -> Verdict:
    """Two advices of the same figures are two payments, unless one is marked or neither can be named."""
    if _contradictions(new, old) or _agree(new.source, old.source):
        return Verdict.ANOTHER
    day = _same_day(new, old)
    if new.duplicate or old.duplicate:
        return Verdict.ANOTHER if day is False else Verdict.DOUBTFUL
    nameless = not old.references and (old.bare or not new.references)
    return Verdict.DOUBTFUL if nameless and day and not new.own_references else Verdict.ANOTHER


def _with_other_figures(new: Payment, old: Payment) -> Verdict:
    if not new.values(FIRM) & old.values(FIRM) or not same_sender(new, old) or not _same_day(new, old):
        return Verdict.ANOTHER
    if old.bare and (new.stated_day or new.received_on) > old.received_on:
        return Verdict.ANOTHER
    return Verdict.ANOTHER if Scheme.SERVICER in _contradictions(new, old) else Verdict.CONFLICTING


@article("305")
def compare(new: Payment, old: Payment) -> Verdict:
    if not same_account(new, old):
        return Verdict.ANOTHER
    same_figures = (new.asset, new.amount) == (old.asset, old.amount)
    if new.values([Scheme.UETR]) & old.values([Scheme.UETR]):
        # It is unique in the world, whoever tells of the payment and on whatever day.
        return Verdict.SAME if same_figures else Verdict.CONFLICTING
    # A whole booking and one of its transfers: the one may already include the other.
    if any(
        a.values([Scheme.BATCH]) & b.values([Scheme.SERVICER]) for a, b in ((new, old), (old, new))
    ) and not (new.values([Scheme.BATCH]) & old.values([Scheme.BATCH])):
        return Verdict.ANOTHER if _same_day(new, old) is False else Verdict.DOUBTFUL
    shared = new.values(EVERY - {Scheme.BATCH}) & old.values(EVERY - {Scheme.BATCH})
    if (sender := same_sender(new, old)) is False:
        return Verdict.ANOTHER
    if not same_figures:
        return _with_other_figures(new, old) if shared else Verdict.ANOTHER
    # A message's id that is used again for an entry with other references says nothing.
    if shared <= new.values([Scheme.MESSAGE]) and new.own_references != old.own_references and not old.bare:
        shared = set()
    if not shared:
        return _without_a_shared_reference(new, old)
    return _with_a_shared_reference(new, old, shared, bool(sender))


def _with_a_shared_reference(new: Payment, old: Payment, shared: set[str], sure_of_sender: bool) -> Verdict:
    marked, day, contradictions = (
        new.duplicate or old.duplicate,
        _same_day(new, old),
        _contradictions(new, old),
    )
    firm = bool(shared & new.values(FIRM) & old.values(FIRM))
    # Every part of something that is expected quotes its one reference.
    if contradictions and all(postings_quoted([value]) for value in shared & new.own_references):
        return Verdict.ANOTHER
    if day is False:
        # A copy may bear the date on which it was made.
        return Verdict.DOUBTFUL if marked and not contradictions else Verdict.ANOTHER
    if marked and firm:
        contradictions -= {Scheme.ENTRY}
    if contradictions or not sure_of_sender or (_agree(new.source, old.source) and not firm):
        return Verdict.DOUBTFUL
    return Verdict.SAME if marked or (day and shared - new.ordinals) else Verdict.DOUBTFUL


def could_undo(reversal: Payment, credit: Payment) -> bool:
    """Whether a reversal fits within a credit, and says nothing against its being that one."""
    return (
        reversal.asset == credit.asset
        and reversal.amount <= credit.amount
        and same_account(reversal, credit)
        and same_sender(reversal, credit) is not False
    )


def undoes(reversal: Payment, credit: Payment) -> bool:
    """Whether a reversal names this credit. It may come days later, with a new reference beside the old."""
    against = _contradictions(reversal, credit) & {Scheme.UETR, Scheme.END_TO_END}
    named = bool(reversal.own_references & credit.own_references) and not against
    dates = ((credit.booking_date, reversal.stated_day), (credit.value_date, reversal.value_date))
    later = any(credited and reversed_on and credited > reversed_on for credited, reversed_on in dates)
    return named and reversal.amount == credit.amount and could_undo(reversal, credit) and not later
