"""What a session has accepted and has yet to answer, in order, and how much of that it may hold."""

from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ccvportal.interchange.exchanges.session.rules.wire import Message

BATCH, BATCH_BYTES = 5_000, 4 * 1024 * 1024
MOST, MOST_BYTES = 2 * BATCH, 2 * BATCH_BYTES


class Report(NamedTuple):
    """An application message. It is answered once it is stored."""

    number: int
    message: Message


@dataclass
class Resend:
    """Our messages that were asked for again. A ``last`` of 0 is the latest."""

    first: int
    last: int


class Reset:
    """A Logon in mid-session that starts both numbers again."""


Job = Report | Resend | Reset


class Backlog:
    def __init__(self) -> None:
        self.jobs: deque[Job] = deque()
        self.added = self.done = self.bytes = 0

    def __bool__(self) -> bool:
        return bool(self.jobs)

    @property
    def is_full(self) -> bool:
        return len(self.jobs) >= MOST or self.bytes >= MOST_BYTES

    def add(self, job: Job) -> None:
        self.jobs.append(job)
        self.added += 1
        self.bytes += len(job.message.raw) if isinstance(job, Report) else 0

    def batch(self, most: int = BATCH) -> list[Report]:
        """The reports at the front, which share one transaction."""
        reports, size = [], 0
        for job in islice(self.jobs, most):
            if not isinstance(job, Report) or size > BATCH_BYTES:
                break
            reports.append(job)
            size += len(job.message.raw)
        return reports

    def finish(self, count: int = 1) -> None:
        for job in (self.jobs.popleft() for _ in range(count)):
            self.bytes -= len(job.message.raw) if isinstance(job, Report) else 0
        self.done += count


class Early:
    """Messages that came ahead of a gap. Those that do not fit are dropped: the resend brings them again."""

    def __init__(self) -> None:
        self.messages: dict[int, Message | None] = {}
        self.bytes = self.highest = 0

    def add(self, number: int, message: Message | None) -> None:
        """None stands for a message that has been dealt with, and only takes up its number."""
        self.highest = max(self.highest, number)
        if number not in self.messages and len(self.messages) < MOST and self.bytes < MOST_BYTES:
            self.messages[number] = message
            self.bytes += len(message.raw) if message else 0

    def pop(self, number: int) -> Message | None:
        message = self.messages.pop(number, None)
        self.bytes -= len(message.raw) if message else 0
        return message

    def between(self, first: int, following: int) -> list[int]:
        if following - first < len(self.messages):
            return [number for number in range(first, following) if number in self.messages]
        return sorted(number for number in self.messages if first <= number < following)
