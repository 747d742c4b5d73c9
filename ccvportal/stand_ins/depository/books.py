"""The stand-in's own books: its accounts, every movement between them, and what it has still to say."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from ccvportal.common.moments import local
from ccvportal.common.money import CASH, MAX_QUANTITY, MAX_TRADE_AMOUNT, asset_text
from ccvportal.common.refusals import Refusal

# The other side of whatever is made or unmade: an issuer's shares and cash, yield and fees.
NOWHERE = ""
NUMBER = re.compile(r"[0-9A-Za-z][0-9A-Za-z_-]{0,33}")
# An amount in an MT has 15 characters, its decimal comma among them.
MOST_CASH, MOST_SHARES = MAX_TRADE_AMOUNT - 1, MAX_QUANTITY


class Standard(StrEnum):
    ISO15022 = "iso15022"
    ISO20022 = "iso20022"


class Cause(StrEnum):
    INSTRUCTION = "instruction"
    TRANSFER = "transfer"
    DIVIDEND = "dividend"
    YIELD = "yield"
    SPLIT = "split"
    REVERSAL = "reversal"
    FEE = "fee"


class Says(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    DEBIT = "debit"
    CREDIT = "credit"
    CASH_STATEMENT = "cash_statement"
    SECURITIES_STATEMENT = "securities_statement"


@dataclass
class Account:
    """The CCV is told about the accounts that are ``reported``. A holding that runs out stays, as zero."""

    number: str
    owner: str
    reported: bool = False
    # Where the cash that is paid on its shares goes, if not to itself.
    cash_account: str = ""
    holdings: dict[str, int] = field(default_factory=dict)
    statements: int = 0
    # Instructions to pay or deliver into it are rejected.
    blocked: bool = False


@dataclass
class Entry:
    """One movement. ``reference`` is that of whoever ordered it, and ``payer`` names one with no account."""

    number: int
    at: datetime
    cause: Cause
    source: str
    target: str
    asset: str
    amount: int
    reference: str = ""
    detail: str = ""
    payer: str = ""
    purpose: str = ""
    reverses: int | None = None
    # Of an instruction: what had been carried out before this part, and what is left after it.
    previously: int = 0
    remaining: int = 0

    @property
    def day(self) -> date:
        return local(self.at).date()

    def leg(self, credit: bool) -> str:
        """The depository's reference for one of its two sides."""
        return serial("C" if credit else "D", self.at, self.number)

    def change_in(self, account: str) -> int:
        return self.amount * ((self.target == account) - (self.source == account))


@dataclass
class Order:
    """An instruction, and how far it has got. It is open while it has a time at which to go on."""

    reference: str
    standard: Standard
    asset: str = ""
    amount: int = 0
    source: str = ""
    target: str = ""
    done: int = 0
    accepted: bool = False
    cancelled: bool = False
    # ISO's code for why the rest was refused, and the same in words.
    refusal: tuple[str, str] | None = None
    next_at: datetime | None = None
    times_received: int = 0

    @property
    def figures(self) -> tuple[str, int, str, str]:
        return self.asset, self.amount, self.source, self.target

    @property
    def refused_rest(self) -> int:
        """What was refused after a part had moved. The rejection gives it, since that may arrive first."""
        return self.amount - self.done if self.refusal and self.done else 0

    @property
    def state(self) -> str:
        if self.next_at:
            return "open"
        return "cancelled" if self.cancelled else "rejected" if self.refusal else "done"


@dataclass
class Notice:
    """A message to be sent. Its words are made from the books when it leaves, and are the same every time."""

    says: Says
    at: datetime
    identity: str = ""
    # An instruction's reference, or a statement's account.
    subject: str = ""
    # A movement's number; for a statement, that of the last one that it knows of.
    entry: int = 0
    day: date | None = None
    final: bool = True
    sequence: int = 0
    copy: bool = False
    # Empty until its faults have been drawn.
    leaves_at: datetime | None = None


def serial(letter: str, at: datetime, number: int) -> str:
    """Sixteen characters. With the minute in them, new books repeat no reference of earlier ones."""
    return f"{letter}{local(at):%y%m%d%H%M}{number % 100_000:05}"


def key_of(number: str) -> str:
    return re.sub(r"[\s_-]", "", number).upper()


@dataclass
class Books:
    accounts: dict[str, Account] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    orders: dict[str, Order] = field(default_factory=dict)
    outbox: list[Notice] = field(default_factory=list)
    notices: int = 0
    files: int = 0
    # Its clock: a file to read, an instant that stands still, or neither for the machine's.
    clock_file: str = ""
    clock_at: datetime | None = None
    # When statements were last seen to, and the last movement that there was then.
    stated_at: datetime | None = None
    stated_entry: int = 0
    # How often each fault has happened, and the routes on which the last instruction was refused by one.
    faults: dict[str, int] = field(default_factory=dict)
    just_refused: list[str] = field(default_factory=list)
    # Whatever a program that runs it in process must remember with these books.
    notes: dict[str, str] = field(default_factory=dict)

    def find(self, number: str) -> Account | None:
        return self.accounts.get(key_of(number))

    def account(self, number: str) -> Account:
        if found := self.find(number):
            return found
        raise Refusal("unknown_account", f"The stand-in has no account {number!r}. Open it first.")

    def open(self, number: str, owner: str, *, reported: bool = False, cash_account: str = "") -> Account:
        if not NUMBER.fullmatch(number):
            message = f"{number!r} is not an account's number: use up to 34 letters, digits or hyphens."
            raise Refusal("bad_account", message)
        if known := self.find(number):
            raise Refusal("account_taken", f"The account {known.number} is already open, for {known.owner}.")
        if not (0 < len(owner.strip()) <= 35 and owner.isprintable()):
            raise Refusal("bad_owner", "An owner's name has from 1 to 35 characters, on one line.")
        cash_account = cash_account and self.account(cash_account).number
        self.accounts[key_of(number)] = account = Account(number, owner.strip(), reported, cash_account)
        return account

    def held(self, number: str, asset: str) -> int:
        return self.account(number).holdings.get(asset, 0)

    def reported(self) -> list[Account]:
        return [account for account in self.accounts.values() if account.reported]

    def require_room(self, number: str, asset: str, change: int) -> None:
        held = self.held(number, asset)
        if change < 0 and held + change < 0:
            message = f"The account {number} has {asset_text(asset, held)}, not {asset_text(asset, -change)}."
            raise Refusal("not_covered", message)
        if held + change > (most := MOST_CASH if asset == CASH else MOST_SHARES):
            raise Refusal("too_large", f"An account holds at most {asset_text(asset, most)}.")

    def endow(self, number: str, asset: str, amount: int) -> None:
        """Add to what an account had from the start. It is no movement, and nobody is told."""
        self.require_room(number, asset, amount)
        self.account(number).holdings[asset] = self.held(number, asset) + amount

    def move(self, entry: Entry, *, advise: bool = True) -> Entry:
        """Book a movement whole or not at all, and tell the CCV about the sides that are its own."""
        if entry.amount <= 0:
            raise Refusal("not_positive", "The amount must be more than zero.")
        entry.source, entry.target = (
            one and self.account(one).number for one in (entry.source, entry.target)
        )
        if entry.source == entry.target:
            raise Refusal("same_account", "It would come from the account that it goes to.")
        sides = [number for number in (entry.source, entry.target) if number]
        for number in sides:
            self.require_room(number, entry.asset, entry.change_in(number))
        self.record(entry)
        if advise:
            self.advise(entry, entry.at)
        return entry

    def record(self, entry: Entry) -> None:
        """Write down a movement that has happened, even if it leaves an account overdrawn."""
        entry.number = len(self.entries) + 1
        self.entries.append(entry)
        for account in map(self.account, filter(None, (entry.source, entry.target))):
            account.holdings[entry.asset] = account.holdings.get(entry.asset, 0) + entry.change_in(
                account.number
            )

    def advise(self, entry: Entry, now: datetime, *, copy: bool = False) -> None:
        for says, number in ((Says.DEBIT, entry.source), (Says.CREDIT, entry.target)):
            if number and self.account(number).reported:
                subject = entry.reference if entry.cause == Cause.INSTRUCTION else ""
                self.say(Notice(says, now, entry.leg(says == Says.CREDIT), subject, entry.number, copy=copy))

    def say(self, notice: Notice) -> None:
        self.notices += 1
        notice.identity = notice.identity or serial("M", notice.at, self.notices)
        self.outbox.append(notice)

    def entry(self, number: int) -> Entry:
        return self.entries[number - 1]

    def owner_of(self, number: str, entry: Entry) -> str:
        return self.account(number).owner if number else entry.payer
