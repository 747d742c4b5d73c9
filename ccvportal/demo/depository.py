"""The demo's depository: the stand-in, in this process, with every message written and read in full."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from django.db.models import QuerySet

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import books_lock
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.expectations.queries import open_expectations
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Expectation, Instruction
from ccvportal.demo import depository_books
from ccvportal.demo.depository_books import account_of
from ccvportal.interchange.depository.messages import folder
from ccvportal.interchange.depository.messages.link import standard_of
from ccvportal.interchange.depository.messages.receiving import receive_file
from ccvportal.interchange.depository.messages.sending import messages_to_send
from ccvportal.ledger.accounts import Kind
from ccvportal.stand_ins.depository import world
from ccvportal.stand_ins.depository.books import NOWHERE, Cause, Entry, Standard
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.reading import requests_in
from ccvportal.stand_ins.depository.statements import Hours

HOURS = Hours(intraday=())
THIRD_PARTY = "TERCERO (FICTICIO)"
# A transfer between the CCV's accounts may have to be confirmed before the payment that it covers is sent.
MOST_ROUNDS = 5


@compiled
def _unanswered() -> QuerySet[Instruction, tuple[int]]:
    return Instruction.objects.filter(ended_at=None).values_list("pk")[:1]


@compiled
def _expected() -> QuerySet[Expectation]:
    return open_expectations().select_related("agent")


class StandIn:
    """With the link assumed, as in a demo that 1.0.0 made, it only advises what agents pay in."""

    def __init__(self, stamp: Stamp) -> None:
        self.linked, self.standard = link_confirmed(stamp.day), Standard(standard_of())
        self.books = depository_books.load(stamp, self.linked)

    @property
    def desk(self) -> Desk:
        return Desk(self.standard, hours=HOURS if self.linked else None)

    def has_sent(self, reference: str) -> bool:
        return any(entry.reference == reference for entry in self.books.entries)

    def pay_in(
        self,
        stamp: Stamp,
        sender: str,
        kind: Kind,
        asset: str,
        amount: int,
        reference: str = "",
        detail: str = "",
    ) -> Entry:
        """An agent or a stranger sends something to the CCV. Everybody always has what they mean to send."""
        books, number = self.books, MemberAccounts(stamp.day).number(sender, asset)
        source = account_of(books, number or "".join(filter(str.isalnum, sender)), sender)
        target = account_of(books, OwnAccounts(stamp.day).number_for(kind, asset))
        books.endow(source, asset, amount)
        detail = "".join(filter(str.isprintable, detail))[: world.LONGEST_DETAIL]
        return world.transfer(
            books, stamp.at, source, target, asset, amount, reference=reference, detail=detail
        )

    def deliver(self, stamp: Stamp) -> None:
        """Let the stand-in work, and give the CCV all that it has to say."""
        self.desk.work(self.books, stamp.at)
        for name, content in self.desk.outgoing(self.books, stamp.at):
            receive_file(replace(stamp, actor=folder.ACTOR), name, content)

    def _send_expected(self, stamp: Stamp) -> None:
        """Lenders, issuers and brokers do at once what the CCV has counted on."""
        for row in _expected():
            if self.has_sent(reference := f"E{row.folio}"):
                continue
            if row.outstanding > 0:
                sender = row.agent.code if row.agent else THIRD_PARTY
                self.pay_in(stamp, sender, row.account, row.asset, row.outstanding, reference, row.reference)
            else:
                source = account_of(self.books, OwnAccounts(stamp.day).number_for(row.account, row.asset))
                figures = row.asset, -row.outstanding, reference, row.reference, world.ISSUER
                self.books.record(taken := Entry(0, stamp.at, Cause.SPLIT, source, NOWHERE, *figures))
                self.books.advise(taken, stamp.at)

    def _take_instructions(self, stamp: Stamp) -> bool:
        if not _unanswered():
            return False
        messages = messages_to_send(replace(stamp, actor=folder.ACTOR))
        for _name, content in messages:
            for request in requests_in(content):
                if request.target and not self.books.find(request.target):
                    own = OwnAccounts(stamp.day).purposes(request.target)
                    owner = MemberAccounts(stamp.day).owner(request.target) or THIRD_PARTY
                    account_of(self.books, request.target, "" if own else owner)
            self.desk.receive(self.books, stamp.at, content)
        return bool(messages)

    def answer(self, stamp: Stamp) -> None:
        if self.linked != link_confirmed(stamp.day):
            self.linked = not self.linked
            self.books = depository_books.take_on(stamp, self.linked)
        if not self.linked:
            return
        if stamp.at.time() == HOURS.closes_at:
            depository_books.follow_others(self.books, stamp)
        self._send_expected(stamp)
        self.deliver(stamp)
        for _round in range(MOST_ROUNDS):
            if not self._take_instructions(stamp):
                break
            self.deliver(stamp)


_current: ContextVar[StandIn | None] = ContextVar("stand_in", default=None)


@contextmanager
def kept(stamp: Stamp) -> Iterator[StandIn]:
    """The stand-in, whose books are read before the outermost of these blocks and saved after it."""
    if current := _current.get():
        yield current
        return
    with books_lock():
        token = _current.set(current := StandIn(stamp))
        try:
            yield current
        finally:
            _current.reset(token)
        depository_books.save(current.books, clock.now())


@contextmanager
def stand_in(stamp: Stamp) -> Iterator[StandIn]:
    """The stand-in, for a scene. The CCV hears afterwards of what was done at it."""
    with kept(stamp) as depository:
        yield depository
        depository.deliver(stamp)


def answer(stamp: Stamp) -> None:
    """Send what the CCV expects, carry out its instructions, and issue the statements that are due."""
    with kept(stamp) as depository:
        depository.answer(stamp)
