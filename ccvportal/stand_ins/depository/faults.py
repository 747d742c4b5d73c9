"""What goes wrong on purpose. Each draw depends only on the seed and on what it is about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from enum import StrEnum
from random import Random

from ccvportal.stand_ins.depository.books import Books


class Fault(StrEnum):
    DELAY = "delay"
    DOUBLE = "double"
    REORDER = "reorder"
    REJECT = "reject"
    PART = "part"
    HALF_WRITE = "half-write"


USUAL_CHANCES = {
    Fault.DELAY: 0.2,
    Fault.DOUBLE: 0.15,
    Fault.REORDER: 0.15,
    Fault.REJECT: 0.05,
    Fault.PART: 0.15,
    Fault.HALF_WRITE: 0.1,
}
USUAL_DELAY = timedelta(minutes=2)


@dataclass(frozen=True)
class Faults:
    seed: int = 0
    chances: Mapping[Fault, float] = field(default_factory=dict)
    longest_delay: timedelta = USUAL_DELAY

    def dice(self, *about: object) -> Random:
        return Random(" ".join(map(str, (self.seed, *about))))

    def strikes(self, books: Books, fault: Fault, *about: object) -> bool:
        """Whether it happens this time. The books count it if it does."""
        if not (chance := self.chances.get(fault)) or self.dice(fault, *about).random() >= chance:
            return False
        books.faults[fault] = books.faults.get(fault, 0) + 1
        return True

    def wait(self, *about: object) -> timedelta:
        return timedelta(
            seconds=self.dice("wait", *about).randint(1, int(self.longest_delay.total_seconds()))
        )
