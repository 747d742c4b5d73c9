"""When the portal was unreachable, as told by the gaps between its signs of life.

Terms end in the evening or at midnight, when no step is due, so a late step would not reveal it.
"""

from datetime import date, datetime, time

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.discipline.models import Outage, SignOfLife
from ccvportal.discipline.outages import rules
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.outage import fell_in_outage
from ccvportal.rulebook.parameters import parameters_on


def leave_sign() -> None:
    """Note that the portal is up. It takes no lock, and the first sign ever finds no outage before it."""
    if Installation.current().mode != Installation.Mode.LIVE:
        return
    now = clock.now()
    last, _first = SignOfLife.objects.get_or_create(id=1, defaults={"at": now})
    if fell_in_outage(last.at, now):
        Outage.objects.get_or_create(began_at=last.at, defaults={"ended_at": now})
    SignOfLife.objects.filter(at__lt=now).update(at=now)


class Outages:
    """The outages on record, and the one since the last sign: it still lasts, or has only just ended."""

    def __init__(self) -> None:
        self.gaps: list[rules.Gap] = []
        # The sign is read first because it is written last, so no outage slips between the two.
        if last := SignOfLife.objects.first():
            self.gaps = [rules.Gap(*row) for row in Outage.objects.values_list("began_at", "ended_at")]
            self.gaps += [rules.Gap(last.at, clock.now())] if fell_in_outage(last.at) else []

    def __bool__(self) -> bool:
        return bool(self.gaps)

    def extensions(self, ends: datetime) -> list[rules.Extended]:
        day = clock.local(ends).date()
        if not any(gap.ended_at > clock.instant(day) for gap in self.gaps):
            return []
        opening = parameters_on(day).instant("opening_time").time()
        return rules.extensions(ends, self.gaps, opening, business_calendar())

    def extensions_of_day(self, last_day: date) -> list[rules.Extended]:
        return self.extensions(clock.instant(last_day, time.max))

    def end_of(self, ends: datetime) -> datetime:
        """When a term really ends, whether or not its extension has been recorded yet."""
        return max([ends, *(each.ends for each in self.extensions(ends))])
