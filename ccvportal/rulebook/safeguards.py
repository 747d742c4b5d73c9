"""Safeguards: parameters that the texts do not ask for, which are off until an installation adopts them."""

from datetime import date

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.rulebook.definition import Definition
from ccvportal.rulebook.models import ParameterValue
from ccvportal.rulebook.parameters import INSTALLER, definitions, parameters_on

# The calendar's first day, so that any value that staff set overrides these.
FROM_THE_START = date(2001, 1, 1)


def safeguards() -> list[Definition]:
    return [each for each in definitions().values() if each.recommended is not None]


def not_adopted() -> list[Definition]:
    """The safeguards that are off and are not due to come on. Any value but the default adopts one."""
    latest = parameters_on(date.max)
    return [
        each for each in safeguards() if latest.value(each.name) == each.kind.parse(each.default_on(date.max))
    ]


@locked
def adopt_recommended(stamp: Stamp) -> None:
    """Give a new installation every recommended value. Each stays assumed until staff set it."""
    values = {each.name: each.recommended for each in safeguards()}
    ParameterValue.objects.bulk_create(
        ParameterValue(
            name=each.name,
            value=each.recommended or "",
            effective_from=FROM_THE_START,
            source=each.source,
            author=INSTALLER,
            set_at=stamp.at,
        )
        for each in safeguards()
    )
    audit.record(stamp, "safeguards.adopt", len(values), values=values)
