"""Commands that change the calendar and haircuts."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.market import securities
from ccvportal.market.models import Security
from ccvportal.operations.timetable import holidays
from ccvportal.portal.margin.effects import haircut_preview
from ccvportal.web.commands import Command, Done, Facts
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer


class ChangeCalendar(Command):
    name = "market.change_calendar"

    day: date
    is_holiday: bool
    source: str

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        holidays.change_day(stamp, self.day, is_holiday=self.is_holiday, source=self.source)
        return Done(_("The calendar was changed."), url("calendar", year=self.day.year))


class SetHaircut(Command):
    """The haircut is in millionths. With none, the security does not count as collateral."""

    name = "market.set_haircut"

    security: Security
    haircut: int | None
    effective_from: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts | str:
        return haircut_preview(stamp, self.security, self.haircut) or [(_("Security"), self.security.key)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        securities.set_haircut(stamp, self.security, self.haircut, self.effective_from)
        key = self.security.key
        return Done(_("%(key)s was saved.") % {"key": key}, url("security", key=key))
