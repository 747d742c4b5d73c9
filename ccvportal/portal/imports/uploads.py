"""The list of uploads, and what was found in each."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.refusals import without_flags
from ccvportal.common.rewording import reworded
from ccvportal.common.roles import Role
from ccvportal.files import values
from ccvportal.files.headings import heading_of
from ccvportal.files.kinds import KINDS
from ccvportal.imports.loading import LOADERS
from ccvportal.imports.models import Upload
from ccvportal.imports.preview import Findings
from ccvportal.imports.processing import progress_of
from ccvportal.web.columns import (
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    Integer,
    LongText,
    Money,
    Nested,
    Percent,
    Price,
    Serial,
    Status,
    Text,
    Texts,
)
from ccvportal.web.filters import choice_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Route, Section, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK

UPLOADERS = DESK | {Role.CCV_ADMINISTRATOR}
ONLOOKERS = UPLOADERS | {Role.AUDITOR}
State = Upload.State
KIND_LABELS = {name: _(KINDS[name].label) for name in reversed(LOADERS)}
TONES = {
    State.READY: "warn",
    State.LOADED: "good",
    State.REFUSED: "bad",
    State.CHECKING: "info",
    State.LOADING: "info",
}

NUMBER = Serial("number", pgettext_lazy("upload", "Number"))
KIND = Choice("kind", _("Kind of file"), choices=KIND_LABELS)
STATE = Status("state", _("State"), choices=State, tones=TONES)


class Figure(Code):
    css = "num"


def found(name: str) -> Any:
    return lambda upload: getattr(Findings(**upload.findings), name)


def warnings_of(upload: Upload) -> list[str]:
    """Like the causes of bad rows, they are stored in the uploader's language and shown in the reader's."""
    return [reworded(warning, ours=True) for warning in found("warnings")(upload)]


def _records(upload: Upload) -> int | None:
    return upload.findings.get("records") or None


def _counted(name: str) -> Any:
    """The source of one of an upload's counts, which exist only once the whole file has passed its checks."""
    return lambda upload: None if upload.state in (State.CHECKING, State.REFUSED) else found(name)(upload)


def needs_two(upload: Upload) -> bool:
    findings = Findings(**upload.findings)
    return findings.needs_second_person or findings.opens_balances


def _day(name: str) -> Any:
    return lambda upload: date.fromisoformat(day) if (day := found(name)(upload)) else None


class OfAnUpload(Route[Upload]):
    def load(self) -> Upload:
        return get_object_or_404(Upload, number=self.kwargs["number"])

    @property
    def findings(self) -> Findings:
        return Findings(**self.object.findings)


class Uploads(Listing[Upload]):
    name = "uploads"
    path = "uploads/"
    title = _("File uploads")
    lede = _("Each file is checked first. Nothing is stored until you confirm what was understood.")
    roles = ONLOOKERS
    nav = Nav(Section.MARKET, 50)
    buttons = ["upload-file"]
    empty = _("No file has been uploaded yet.")
    order = ["-number"]
    filters = {
        "kind": choice_filter("kind", _("Kind of file"), KIND_LABELS),
        "state": choice_filter("state", _("State"), State),
    }
    api_fields = [
        NUMBER,
        Text("name", _("File")),
        KIND,
        Integer("records", _("Records"), _records),
        STATE,
        Instant("uploaded_at", _("Uploaded at")),
        Text("uploaded_by", _("Uploaded by")),
    ]
    columns = show_all(
        links={
            "number": lambda row: url("upload", number=row.number),
            "name": lambda row: url("upload", number=row.number),
        }
    )

    def rows(self) -> Iterable[Upload]:
        return Upload.objects.all()


class UploadPage(OfAnUpload, Page[Upload]):
    name = "upload"
    path = "uploads/<int:number>/"
    title = _("File upload")
    roles = ONLOOKERS
    parent = "uploads"
    template = "imports/upload.html"
    buttons = ["upload-bad-rows-file", "discard-upload", "check-upload", "confirm-upload"]
    api_fields = [
        Integer("records", _("Records"), _records),
        Integer("new", pgettext_lazy("records", "New"), _counted("new")),
        Integer("changed", pgettext_lazy("records", "Corrected"), _counted("changed")),
        Integer("unchanged", pgettext_lazy("records", "Already there"), _counted("unchanged")),
        Serial("number", NUMBER.label),
        Text("name", _("File")),
        KIND,
        STATE,
        Text("layout", _("Known layout"), found("layout")),
        Day("first_day", _("Earliest date"), _day("first_day")),
        Day("last_day", _("Latest date"), _day("last_day")),
        Instant("uploaded_at", _("Uploaded at")),
        Text("uploaded_by", _("Uploaded by")),
        Text("confirmed_by", _("Confirmed by")),
        Integer("progress", _("Progress"), progress_of),
        Texts("warnings", _("Warnings"), warnings_of),
        Integer("jump_count", _("Implausible jumps"), found("jump_count")),
        Nested(
            "jumps",
            _("Implausible jumps"),
            found("jumps"),
            columns=[
                Code("series", _("Security or rate")),
                Day("date", _("Date")),
                Price("before", pgettext_lazy("jump", "Before")),
                Price("after", pgettext_lazy("jump", "After")),
                Percent(
                    "change", pgettext_lazy("jump", "Change"), lambda jump: jump["after"] / jump["before"] - 1
                ),
            ],
        ),
        Flag("needs_second_person", _("Needs a second person"), needs_two),
        Nested(
            "margin",
            _("Effect on margin"),
            found("margin"),
            columns=[
                Code("agent", _("Agent")),
                Money("requirement_before", _("Required now")),
                Money("requirement", _("Required after")),
                Money("shortfall_before", _("Shortfall now")),
                Money("shortfall", _("Shortfall after")),
            ],
        ),
        Nested(
            "sample",
            _("As it was understood"),
            found("sample"),
            columns=[Serial("row", _("Row")), Texts("cells", _("Cells"))],
        ),
    ]
    figures = show("records", "new", "changed", "unchanged")
    fields = show_all(without=["name", "progress", "warnings", "jump_count", "sample"])

    def heading(self) -> Words:
        return self.object.name

    def context(self) -> dict[str, Any]:
        names = self.findings.columns
        shown = [
            (Figure if column.type.needs == values.DECIMAL_MARK else Code)(
                column.name, heading_of(column.name)
            )
            for column in KINDS[self.object.kind].having(names).columns
        ]
        return {
            "findings": self.findings,
            "warnings": warnings_of(self.object),
            "per_cent": progress_of(self.object),
            "sample_columns": [Serial("row", _("Row")), *shown],
            "sample": self.findings.readable_sample(self.object.kind),
        }

    @property
    def refresh(self) -> int:  # type: ignore[override]
        return int(self.object.in_progress)


class Cause(LongText):
    def markup(self, value: Any) -> str:
        return super().markup(without_flags(value))


class BadRowsOfUpload(OfAnUpload, Listing[Any, Upload]):
    name = "upload-bad-rows"
    path = "uploads/<int:number>/bad-rows/"
    title = _("Bad rows")
    roles = ONLOOKERS
    parent = "upload"
    empty = _("No row was found to be bad.")
    order = ["id"]
    api_fields = [
        Serial("row", _("Row")),
        Code("column", _("Column")),
        Cause("cause", _("Cause"), lambda row: reworded(row.cause, ours=True), sort="cause"),
    ]
    columns = show("row", Code("heading", _("Column"), lambda row: heading_of(row.column)), "cause")

    def rows(self) -> Any:
        return self.object.bad_rows.all()
