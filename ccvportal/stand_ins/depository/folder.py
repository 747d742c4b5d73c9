"""The stand-in's end of the folder: it reads what the CCV put in ``out/``, and writes to ``in/``.

The books are saved before a file that was read is removed, and after one is written. So a kill can repeat
a message, which both sides know how to bear, and never loses one.
"""

import fcntl
import logging
import time
from collections.abc import Callable
from pathlib import Path

from ccvportal.common.refusals import Refusal
from ccvportal.files import limits
from ccvportal.files.sheet import Unreadable
from ccvportal.stand_ins.depository import clock, store
from ccvportal.stand_ins.depository.books import Books
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import Fault

logger = logging.getLogger(__name__)

# In the machine's time: a slow copy is a fault of the line, whatever day the books are on.
HALF_WRITTEN_SECONDS = 2.0


def books_in(folder: Path) -> Path:
    return folder / "stand-in" / "books.json"


class Gateway:
    def __init__(self, folder: Path, desk: Desk) -> None:
        self.desk, self.books = desk, books_in(folder)
        self.incoming, self.outgoing = folder / "out", folder / "in"
        # What it could not read, and the whole of each file that it has only half written.
        self.unreadable, self.unfinished = map(self.books.with_name, ("unreadable", "unfinished"))
        store.load(self.books)
        for each in (self.incoming, self.outgoing, self.unreadable, self.unfinished):
            each.mkdir(exist_ok=True)

    def _waiting(self) -> list[Path]:
        files = (path for path in self.incoming.iterdir() if path.is_file())
        return sorted(path for path in files if path.name[0] != "." and path.suffix not in (".tmp", ".part"))

    def _read(self, books: Books, path: Path) -> None:
        try:
            limits.check_file_size(path.stat().st_size, limits.XML_BYTES)
            self.desk.receive(books, clock.now(books), path.read_bytes())
        except Unreadable as error:
            logger.warning("%s cannot be read, and is now in %s. %s", path.name, self.unreadable, error)
            path.replace(self.unreadable / path.name)

    def _write(self, books: Books, name: str, content: bytes) -> None:
        if self.desk.faults.strikes(books, Fault.HALF_WRITE, books.files, name):
            store.write_whole(self.unfinished / name, content)
            cut = self.desk.faults.dice("cut", name).randrange(len(content) - 1)
            (self.outgoing / name).write_bytes(content[:cut])
        else:
            store.write_whole(self.outgoing / name, content)

    def finish_files(self, older_than: float = 0) -> None:
        for whole in sorted(self.unfinished.glob("[!.]*")):
            if time.time() - whole.stat().st_mtime >= older_than:
                (self.outgoing / whole.name).write_bytes(whole.read_bytes())
                whole.unlink()

    def one_pass(self) -> None:
        with store.opened(self.books) as books:
            for path in (waiting := self._waiting()):
                self._read(books, path)
            self.desk.work(books, clock.now(books))
        for path in waiting:
            path.unlink(missing_ok=True)
        with store.opened(self.books) as books:
            for name, content in self.desk.outgoing(books, clock.now(books)):
                self._write(books, name, content)

    def _signs(self, books: Books) -> object:
        """What changes when there may be something to do."""
        return clock.now(books), self.books.stat().st_mtime_ns, self._waiting()

    def run(self, pause: float, going_on: Callable[[], bool]) -> None:
        """Make one pass, and more for as long as ``going_on`` says so."""
        with self.books.with_name("running.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refusal("already_running", "A stand-in is already running on this folder.") from None
            logger.info("Reading %s, and writing %s to %s.", self.incoming, self.desk.standard, self.outgoing)
            books, seen = store.load(self.books), None
            while True:
                if (signs := self._signs(books)) != seen:
                    self.one_pass()
                    books, seen = store.load(self.books), signs
                self.finish_files(HALF_WRITTEN_SECONDS)
                if not going_on():
                    break
                time.sleep(pause)
            self.finish_files()
