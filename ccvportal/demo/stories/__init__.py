"""What happens only once in the demo. Each module here lists the ``SCENES`` of one subject."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from ccvportal.common.clock import MEXICO_CITY, Stamp


class Scene(NamedTuple):
    at: datetime
    play: Callable[[Stamp], object]


def on(when: str, play: Callable[[Stamp], object]) -> Scene:
    return Scene(datetime.fromisoformat(when).replace(tzinfo=MEXICO_CITY), play)
