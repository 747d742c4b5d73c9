"""The list of closed days, and a day's pack."""

import tempfile
from collections.abc import Iterable, Mapping
from typing import IO, Any

from django.http import FileResponse, Http404, QueryDict
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from ccvportal.operations.closed_days.packs import write_pack
from ccvportal.operations.closed_days.reading import ClosedDay
from ccvportal.operations.models import DayClose
from ccvportal.portal.interchange.certificate_files import pack_files
from ccvportal.web.columns import Day, Instant, Text
from ccvportal.web.filters import period_filters
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.long_files import PREPARE_IF_LONG, LongFile, Progress
from ccvportal.web.pages import Download
from ccvportal.web.routes import Link, Nav, Route, Section, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import READERS

DAY_PATH = "days/<day:day>/"
LONG_PACK_TRADES = 50_000


def closed_day(route: Route[Any]) -> ClosedDay:
    close = DayClose.objects.filter(date=route.kwargs["day"]).first()
    if close is None:
        raise Http404(_("That is not a business day that has closed."))
    return ClosedDay(close, route.viewer.agent)


class ClosedDays(Listing[DayClose]):
    name = "closed-days"
    path = "days/"
    title = _("Closed days")
    lede = _("Each business day as it stood at its close, whatever has happened since.")
    roles = READERS
    nav = Nav(Section.REPORTS, 10)
    owner = SHARED
    empty = _("No business day has closed yet.")
    order = ["-date"]
    filters = period_filters("date")
    api_fields = [
        Day("date", _("Date")),
        Instant("closed_at", _("Time of the close"), "at"),
    ]
    columns = export_columns = show(
        "date",
        Text("weekday", _("Day of the week"), lambda row: date_format(row.date, "l")),
        "closed_at",
        links={"date": lambda row: url("closed-day", day=row.date)},
    )

    def rows(self) -> Iterable[DayClose]:
        return DayClose.objects.all()

    def row_buttons(self, row: DayClose) -> list[Link]:
        return [Link("day-pack", {"day": row.date, PREPARE_IF_LONG: 1})]


class Pack(Download[ClosedDay]):
    name = "day-pack"
    path = f"{DAY_PATH}pack/"
    title = _("Download the day's reports")
    lede = _("A zip of CSV files.")
    roles = READERS
    button_style = "primary"

    def load(self) -> ClosedDay:
        return closed_day(self)

    def _name(self) -> str:
        return f"{self.viewer.agent or 'CCV'}-{self.kwargs['day']}.zip"

    def _others(self) -> Mapping[str, bytes]:
        return {} if self.viewer.agent else pack_files(self.kwargs["day"])

    def file(self) -> FileResponse:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
        write_pack(self.object, file, self._others())
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename=self._name())

    def long_file(self, query: QueryDict) -> LongFile:
        day = self.open().object

        def write(file: IO[bytes], progress: Progress) -> None:
            sides = day.sides.trades().count() * (1 if self.viewer.agent else 2)
            write_pack(day, file, self._others(), lambda rows: progress(rows, sides))

        return LongFile(self._name(), lambda: day.sides.trades()[LONG_PACK_TRADES:].exists(), write)
