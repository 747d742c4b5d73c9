"""Whether the books wait for the depository's word."""

from datetime import date

from ccvportal.common.models import Installation
from ccvportal.rulebook.parameters import parameters_on


def link_confirmed(day: date) -> bool:
    """A replay has no depository to answer it, whatever its parameters say."""
    return parameters_on(day).text("depository_link") == "confirmed" and not Installation.current().is_replay
