"""What the messages say, whichever standard they came in, as plain values. No Django."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from ccvportal.common.moments import MEXICO_CITY
from ccvportal.common.money import CASH, MAX_BALANCE
from ccvportal.common.words import gettext as _
from ccvportal.common.words import gettext_noop
from ccvportal.files.camt_entries import Entry
from ccvportal.files.references import Reference, is_placeholder
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown

_NUMBER = re.compile(r"\+?([0-9]{1,20}(\.[0-9]{0,17})?|\.[0-9]{1,17})")
_DAY_WITH_ZONE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)?")


class Truncated(Unreadable):
    """It stops before its end, so it may still be on its way."""


class Asset(NamedTuple):
    """A security as a message names it, or else a currency."""

    isin: str = ""
    names: tuple[str, ...] = ()
    currency: str = ""

    def __str__(self) -> str:
        return self.currency or self.isin or next(iter(self.names), "")


PESOS = Asset(currency=CASH)


@dataclass(frozen=True)
class Order:
    """An instruction, as its message needs it. ``asset`` is pesos or a security's key."""

    reference: str
    kind: str
    asset: str
    amount: int
    from_account: str
    account: str
    day: date
    written_at: datetime
    isin: str = ""
    party: str = ""
    party_name: str = ""


class Link(NamedTuple):
    """The BICs of the CCV and of the depository."""

    ccv: str
    depository: str


def cancellation_reference(reference: str) -> str:
    """The reference of the request to cancel an instruction. No instruction's starts with a C."""
    return f"C{reference[1:]}"


def transaction_type(kind: str) -> str:
    """Both standards' code for why shares move. Most go to their owner's own account."""
    codes = {"withdrawal": "COLO", "loan_return": "SECB", "own_transfer": "OWNI"}
    return "TRAD" if kind in ("close_out", "collateral_sale") else codes.get(kind, "OWNE")


@dataclass(frozen=True)
class Figures:
    """What a reply repeats of its instruction. What it leaves out is not compared."""

    asset: Asset | None = None
    amount: int | None = None
    from_account: str = ""
    account: str = ""


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    # Anything that changes nothing: pending, in repair, a cancellation that is being looked at.
    NOTED = "noted"
    CANCELLATION_DENIED = "cancellation_denied"


@dataclass(frozen=True)
class Status:
    """``references`` are those under which it may be naming our instruction, the likeliest first."""

    references: tuple[str, ...]
    outcome: Outcome
    reason: str = ""
    figures: Figures = Figures()


@dataclass(frozen=True)
class Confirmation:
    """``figures.amount`` left the account this time. ``identity`` tells this part from the others."""

    references: tuple[str, ...]
    identity: str
    figures: Figures
    day: date | None = None
    previously: int | None = None
    remaining: int | None = None
    # It is marked as a copy, and its identity is only its message's, which the original would not have had.
    renumbered: bool = False
    # Text in which an instruction may be mentioned.
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Credit:
    """Something entered one of the CCV's accounts or, if ``reversed``, was taken back."""

    references: tuple[Reference, ...]
    account: str
    asset: Asset
    amount: int
    day: date
    names: tuple[str, ...] = ()
    sender_account: str = ""
    detail: str = ""
    sent_on: date | None = None
    possible_duplicate: bool = False
    reversed: bool = False


class Movement(NamedTuple):
    """A line of a statement of cash. A debit is negative."""

    amount: int
    day: date
    references: tuple[str, ...]
    detail: str = ""
    reversal: bool = False


@dataclass(frozen=True)
class Page:
    """One page of one account's statement. The pages of a statement share ``number``.

    Of cash, ``opening`` and the one balance are those at the page's start and end.
    """

    account: str
    number: str
    day: date
    cash: bool
    balances: tuple[tuple[Asset, int], ...]
    page: int = 1
    last: bool = True
    final: bool = True
    at: datetime | None = None
    opening: int | None = None
    movements: tuple[Movement, ...] | None = None


class Fault(NamedTuple):
    """An entry that cannot be used, in a message whose other entries can."""

    reason: str


class Note(NamedTuple):
    """Something that asks for nothing, such as an entry that is not booked yet."""

    text: str


# An `Entry` is a credit of a camt.054, or its reversal, as the reader of advices gives it.
Item = Status | Confirmation | Credit | Entry | Page | Fault | Note


def references(*given: str) -> tuple[str, ...]:
    """Those that name something, once each."""
    return tuple(dict.fromkeys(one for one in map(str.strip, given) if not is_placeholder(one)))


def _whole(text: str, scale: int, fraction_message: str) -> int:
    if not _NUMBER.fullmatch(text):
        raise Unreadable(_("“%(cell)s” is not an amount or a quantity.") % {"cell": shown(text)})
    exact = Fraction(text) * scale
    if exact.denominator != 1:
        raise Unreadable(_(fraction_message) % {"cell": shown(text)})
    if exact > MAX_BALANCE:
        raise Unreadable(_("“%(cell)s” is more than the books can hold.") % {"cell": shown(text)})
    return exact.numerator


def centavos(text: str) -> int:
    return _whole(text, 100, gettext_noop("“%(cell)s” has a fraction of a centavo."))


def shares(text: str) -> int:
    return _whole(text, 1, gettext_noop("“%(cell)s” has a fraction of a share."))


def bad_date(text: str) -> Unreadable:
    return Unreadable(_("“%(cell)s” is not a date.") % {"cell": shown(text)})


def moment(text: str) -> tuple[date, datetime | None]:
    """An ISO date, or an instant and its day in Mexico City, whose time it is if it has no offset."""
    try:
        if match := _DAY_WITH_ZONE.fullmatch(text):
            return date.fromisoformat(match[1]), None
        at = datetime.fromisoformat(text)
        at = at.astimezone(MEXICO_CITY) if at.tzinfo else at.replace(tzinfo=MEXICO_CITY)
    except (ValueError, OverflowError):
        raise bad_date(text) from None
    return at.date(), at


def page_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}", text) or not int(text):
        raise Unreadable(_("“%(cell)s” is not a page's number.") % {"cell": shown(text)})
    return int(text)


def require_pesos(currency: str) -> None:
    if currency != CASH:
        raise Unreadable(_("The amount is in “%(currency)s”, not in pesos.") % {"currency": shown(currency)})


def changes_only() -> Unreadable:
    return Unreadable(_("The statement lists only changes. Ask for a complete one."))


def weightiest(statuses: list[tuple[Outcome, str]]) -> tuple[Outcome, str]:
    """Of the statuses that one message gives, with their reasons, the one that decides."""
    order = [Outcome.REJECTED, Outcome.CANCELLED, Outcome.CANCELLATION_DENIED, Outcome.ACCEPTED]
    if not statuses:
        raise Unreadable(_("The message gives no status."))
    return min(statuses, key=lambda status: [*order, Outcome.NOTED].index(status[0]))


def several_accounts_in_pages() -> Unreadable:
    return Unreadable(_("A statement of several pages must be of one account. Ask for each account's own."))
