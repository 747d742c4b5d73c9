"""The demo's fictional market."""

from typing import NamedTuple

from ccvportal.common import clock
from ccvportal.common.models import Installation


class SignIn(NamedTuple):
    username: str
    password: str
    description: str


def build() -> None:
    """Fill an empty database. ``ccv demo`` calls this inside one transaction, so it is all or nothing."""
    now = clock.now()
    Installation.objects.create(mode=Installation.Mode.DEMO, started_on=now.date(), simulated_now=now)


def sign_ins() -> list[SignIn]:
    return []
