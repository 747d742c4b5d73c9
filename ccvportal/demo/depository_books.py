"""The books of the demo's depository: kept in the data folder, and in step with whoever else spoke for it.

A programmer with the depository's token may answer an instruction or advise a credit first. The stand-in
takes that for its own word, and so never contradicts it.
"""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from django.conf import settings

from ccvportal.common.clock import Stamp
from ccvportal.common.models import AuditEntry
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import CCV
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.instructions.words import State
from ccvportal.custody.locations.entries import catch_up
from ccvportal.custody.locations.rules import Origin
from ccvportal.custody.models import AccountEntry
from ccvportal.interchange.depository.messages.link import standard_of
from ccvportal.interchange.depository.reconciliation.breaks import BORNE
from ccvportal.stand_ins.depository import store, world
from ccvportal.stand_ins.depository.books import (
    NOWHERE,
    Account,
    Books,
    Cause,
    Entry,
    Order,
    Standard,
    key_of,
)
from ccvportal.stand_ins.depository.folder import books_in


def _file() -> Path:
    return books_in(settings.DATA_DIR)


def account_of(books: Books, number: str, owner: str = "") -> str:
    """The account's number as the stand-in writes it. It is opened if need be; with no owner, for the CCV."""
    return books.accounts.setdefault(key_of(number), Account(number, owner or CCV, reported=not owner)).number


def _is_own(books: Books, row: AccountEntry, legs: set[str]) -> bool:
    if row.origin == Origin.INSTRUCTION:
        return bool((order := books.orders.get(row.references)) and order.done)
    return not legs.isdisjoint(row.references.split("\n"))


def _copy(books: Books, stamp: Stamp, row: AccountEntry, account: str) -> None:
    if row.origin == Origin.OPENING or row.date < stamp.day:
        holdings = books.account(account).holdings
        holdings[row.asset] = holdings.get(row.asset, 0) + row.amount
    else:
        source, target = (NOWHERE, account) if row.amount > 0 else (account, NOWHERE)
        reference = next(filter(world.REFERENCE.fullmatch, row.references.split("\n")), "")
        figures = row.asset, abs(row.amount), reference, "", world.DEPOSITORY
        books.record(Entry(0, stamp.at, Cause.TRANSFER, source, target, *figures))


def follow_others(books: Books, stamp: Stamp) -> None:
    """Book in silence what the CCV has heard from others, and take over what they left half answered."""
    catch_up(stamp)
    own = OwnAccounts(stamp.day)
    legs = {entry.leg(credit) for entry in books.entries for credit in (True, False)}
    followed = int(books.notes.get("entry", 0))
    for row in AccountEntry.objects.filter(pk__gt=followed).order_by("pk"):
        books.notes["entry"] = str(row.pk)
        # A break that the capital has borne is what these books had already taken, unless they are new.
        taken = followed and row.origin == Origin.BOOKS and row.references.startswith(BORNE)
        if not (taken or _is_own(books, row, legs)):
            _copy(books, stamp, row, account_of(books, own.stored(row.account, row.asset)))
    for left in open_instructions().exclude(state=State.QUEUED).exclude(account=""):
        if left.reference not in books.orders:
            source, target = (own.stored(number, left.asset) for number in (left.from_account, left.account))
            owner = "" if own.purposes(target) else left.agent.code if left.agent else world.DEPOSITORY
            figures = (
                left.asset,
                left.amount - left.returned,
                account_of(books, source),
                account_of(books, target, owner),
            )
            order = Order(left.reference, Standard(standard_of()), *figures, left.confirmed, next_at=stamp.at)
            books.orders[left.reference] = order


def take_on(stamp: Stamp, linked: bool) -> Books:
    """New books, which start from the CCV's own record of its accounts."""
    books = Books(stated_at=stamp.at, notes={"linked": str(linked)})
    if linked:
        follow_others(books, stamp)
    return books


def load(stamp: Stamp, linked: bool) -> Books:
    """The saved books, unless the CCV's are not those that they were saved beside: a restored backup, say."""
    with suppress(Refusal):
        books = store.load(_file())
        beside = AuditEntry.objects.filter(pk=books.notes.get("audit", 0), digest=books.notes.get("digest"))
        if books.clock_at == stamp.at and books.notes.get("linked") == str(linked) and beside.exists():
            if linked:
                follow_others(books, stamp)
            return books
    return take_on(stamp, linked)


def save(books: Books, now: datetime) -> None:
    if last := AuditEntry.objects.order_by("pk").last():
        books.notes |= {"audit": str(last.pk), "digest": last.digest}
    books.clock_at = now
    _file().parent.mkdir(parents=True, exist_ok=True)
    store.save(_file(), books)
