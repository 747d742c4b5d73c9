"""When a call falls due, and when it suspends definitively (articles 428, 433, 447 and 450)."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ccvportal.common.clock import local
from ccvportal.rulebook.business_days import Calendar
from ccvportal.rulebook.parameters import Parameters
from guarantees.models import Call


@dataclass(frozen=True)
class Terms:
    """Those of a call published at one moment."""

    published: datetime
    parameters: Parameters
    calendar: Calendar

    @property
    def shortest(self) -> datetime:
        return self.published + timedelta(minutes=self.parameters.integer("call_minutes"))

    @property
    def overnight(self) -> datetime:
        tomorrow = self.calendar.add(local(self.published).date(), 1)
        return self.parameters.on(tomorrow).instant("overnight_deadline_time")

    def deadlines(self, concept: str, *, closing: bool, due_at: datetime | None) -> tuple[datetime, datetime]:
        if concept in Call.FUND:
            due = self.calendar.add_hours(self.published, self.parameters.integer("clearing_fund_hours"))
        else:
            due = due_at or (self.overnight if closing else self.shortest)
        return due, self.final(concept, due)

    def final(self, concept: str, due: datetime) -> datetime:
        if concept in Call.FUND:
            return self.calendar.add_hours(due, self.parameters.integer("clearing_fund_grace_hours"))
        if concept in (Call.Concept.COVER, Call.Concept.CASH_SETTLEMENT):
            return due
        return max(due, self.overnight)
