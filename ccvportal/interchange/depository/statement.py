"""A statement of the depository or the bank, whatever format it came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from ccvportal.common.words import Word, pgettext_noop


class Scope(Word):
    """The assets of its account that a statement speaks for. One of them that it does not list is none."""

    CASH = "cash", pgettext_noop("scope", "Cash")
    SECURITIES = "securities", pgettext_noop("scope", "Securities")
    EVERYTHING = "everything", pgettext_noop("scope", "Cash and securities")
    # Only those that it lists, as in a statement of changes.
    LISTED = "listed", pgettext_noop("scope", "The assets listed")


@dataclass(frozen=True)
class Movement:
    """A booked entry, in centavos or shares. A credit to the CCV's account is positive."""

    asset: str
    amount: int
    references: tuple[str, ...] = ()
    detail: str = ""
    reversal: bool = False


@dataclass(frozen=True)
class Statement:
    """One account at the end of a day, or at a moment of it.

    ``account`` is as the sender wrote it; an empty one means all the CCV's accounts together. An asset is
    ``MXN`` or a security's key; one that the CCV does not know keeps the sender's name for it. ``movements``
    is None where the format has none. They may be all the day's, or those since the previous statement.
    """

    account: str
    day: date
    balances: Mapping[str, int]
    scope: Scope = Scope.EVERYTHING
    final: bool = True
    as_of: datetime | None = None
    movements: Sequence[Movement] | None = None
    opening: Mapping[str, int] | None = None
    reference: str = ""
    sequence: int | None = None
