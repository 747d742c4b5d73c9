"""The step from which credits that were advised ahead of their day count."""

from dataclasses import dataclass

from ccvportal.common import facts
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact


@dataclass(frozen=True)
class ValueDateCame(Fact):
    """A business day is opening. The advices that wait for it are kept by the interchange."""


def begin_value_date(stamp: Stamp) -> None:
    facts.record(ValueDateCame(stamp))
