"""The stand-in at work: messages in, and messages out. It has no folder and no clock of its own."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from ccvportal.stand_ins.depository import iso15022, iso20022, orders, statements
from ccvportal.stand_ins.depository.books import Books, Notice, Standard
from ccvportal.stand_ins.depository.faults import Fault, Faults
from ccvportal.stand_ins.depository.reading import requests_in
from ccvportal.stand_ins.depository.statements import Hours

WRITERS = {Standard.ISO15022: (iso15022.write, "fin"), Standard.ISO20022: (iso20022.write, "xml")}


@dataclass(frozen=True)
class Desk:
    """An instruction is answered in its own standard. Advices and statements are in ``standard``."""

    standard: Standard = Standard.ISO15022
    faults: Faults = field(default_factory=Faults)
    # With none, it issues no statements by itself.
    hours: Hours | None = field(default_factory=Hours)

    def receive(self, books: Books, now: datetime, content: bytes) -> None:
        """Take in all of a file, or raise ``Unreadable`` and take none of it."""
        for request in requests_in(content):
            orders.receive(books, now, self.faults, request)

    def work(self, books: Books, now: datetime) -> None:
        """Carry out what is due, issue the statements that are, and draw the faults of each new message."""
        orders.work(books, now, self.faults)
        if self.hours:
            statements.issue_due(books, now, self.hours)
        for notice in [notice for notice in books.outbox if not notice.leaves_at]:
            self._schedule(books, now, notice)

    def _schedule(self, books: Books, now: datetime, notice: Notice) -> None:
        faults, about = (
            self.faults,
            (notice.says, notice.subject or notice.entry, notice.entry, notice.sequence),
        )
        notice.leaves_at = now + faults.wait(*about) if faults.strikes(books, Fault.DELAY, *about) else now
        if faults.strikes(books, Fault.DOUBLE, *about):
            # A gateway that sends a file twice does not always say so.
            marked = notice.copy or faults.dice("marked", *about).random() < 0.5
            books.outbox.append(replace(notice, copy=marked, leaves_at=now + faults.wait("copy", *about)))
        if faults.strikes(books, Fault.REORDER, *about):
            books.outbox.append(books.outbox.pop(books.outbox.index(notice)))

    def outgoing(self, books: Books, now: datetime) -> list[tuple[str, bytes]]:
        """Take the messages that are due out of the books, as files whose names sort in their order."""
        due = [notice for notice in books.outbox if notice.leaves_at and notice.leaves_at <= now]
        books.outbox = [notice for notice in books.outbox if not notice.leaves_at or notice.leaves_at > now]
        files = []
        for notice in due:
            order = books.orders.get(notice.subject) if not notice.day else None
            write, suffix = WRITERS[order.standard if order else self.standard]
            pages = write(books, notice)
            if pages[1:] and self.faults.strikes(books, Fault.REORDER, "pages", notice.identity):
                pages.reverse()
            for page in pages:
                books.files += 1
                files.append((f"{now:%Y%m%d%H%M%S}-{books.files:07}-{notice.says}.{suffix}", page))
        return files
