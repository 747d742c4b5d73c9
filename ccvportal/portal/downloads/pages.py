"""Asking for a long download, following it, and fetching its file."""

from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import FileResponse, Http404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.real_time import real_now
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Instant, Integer, LongText, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.downloads import asking
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.models import PreparedFile
from ccvportal.web.pages import Download, Page
from ccvportal.web.routes import Link, Nav, Route, Section, Words, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import PEOPLE

State = PreparedFile.State
ANY_ACCOUNT = frozenset(Role)
# After this long in the queue, its page offers the direct download too.
PATIENCE = timedelta(seconds=30)
TONES = {State.WAITING: "info", State.PREPARING: "info", State.READY: "good", State.FAILED: "bad"}


class Size(Integer):
    """Bytes, which a screen gives in megabytes."""

    def text(self, value: int) -> str:
        return f"{max(value / 10**6, 0.1):,.1f} MB"


FIELDS = [
    Code("number", pgettext_lazy("download", "Number")),
    Text("name", _("File")),
    Status("state", _("State"), "standing", choices=State, tones=TONES),
    Integer(
        "progress", _("Progress"), "per_cent", note=_("Per cent, which is an estimate until it is ready.")
    ),
    Instant("requested_at", pgettext_lazy("download", "Asked for")),
    Instant("expires_at", pgettext_lazy("download", "Kept until")),
    Size("size", pgettext_lazy("download", "Size"), note=_("In the API, in bytes.")),
    Code("sha256", "SHA-256", lambda row: row.sha256 or None),
    LongText("address", pgettext_lazy("download", "Address")),
    Code("failure", _("Code"), lambda row: row.failure or None),
    LongText("reason", _("Reason"), lambda row: row.reason or None),
]


class Downloads(Listing[PreparedFile]):
    name = "downloads"
    path = "downloads/"
    title = _("Downloads")
    lede = _("Long files are prepared while you do something else. Each is kept for a day, for you alone.")
    roles = ANY_ACCOUNT
    nav = Nav(Section.ACCOUNT, 40, roles=PEOPLE)
    owner = SCOPED
    empty = _("You have asked for no long file this week. Short ones download at once.")
    api_fields = FIELDS
    columns = show(
        *("name", "state", "requested_at", "expires_at", "size"),
        links={"name": lambda row: url("download", number=row.number)},
    )

    def rows(self) -> QuerySet[PreparedFile]:
        return asking.downloads_of(self.viewer)

    def row_buttons(self, row: PreparedFile) -> list[Link]:
        return [Link("download-file", {"number": row.number})] if row.standing == State.READY else []

    def enrich(self, rows: list[Any]) -> None:
        self.refresh = 2 if any(row.in_progress for row in rows) else 0  # type: ignore[misc]


class AddressForm(forms.Form):
    address = forms.CharField(
        label=pgettext_lazy("download", "Address"),
        max_length=2000,
        help_text=_(
            "That of a day's messages, a closed day's pack, or a list with export=csv or export=xlsx."
        ),
    )


class PrepareDownload(Action):
    name = "prepare-download"
    path = "downloads/new/"
    title = _("Prepare a download")
    lede = _("This file takes a while to write. You can follow its progress, or come back for it later.")
    submit_label = _("Prepare the file")
    roles = ANY_ACCOUNT
    parent = "downloads"
    form_class = AddressForm
    # It changes nothing in the books, so it waits for no step, and a token that only reads may ask.
    writes = False
    api_fields = FIELDS
    example = {"address": "/downloads/?export=csv"}

    def adjust(self, form: Any) -> None:
        if self.in_browser and self.facts():
            form.fields["address"].widget, form.fields["address"].help_text = forms.HiddenInput(), ""

    def facts(self) -> Facts:
        try:
            address = asking.page_address(self.request.GET.get("address", ""))
            return [(_("File"), asking.file_at(self.viewer, address).name)]
        except Refusal:
            return ()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        row = asking.ask_for(self.viewer, data["address"], by_api=not self.in_browser)
        return Done(_("The file has been asked for."), url("download", number=row.number), row)


class OfADownload(Route[PreparedFile]):
    roles = ANY_ACCOUNT

    def load(self) -> PreparedFile:
        if row := asking.downloads_of(self.viewer).filter(number=self.kwargs["number"]).first():
            return row
        raise Http404


class DownloadPage(OfADownload, Page[PreparedFile]):
    name = "download"
    path = "downloads/<str:number>/"
    title = pgettext_lazy("a file", "Download")
    parent = "downloads"
    template = "downloads/download.html"
    api_fields = FIELDS
    fields = show("state", "requested_at", "expires_at", "size")

    def heading(self) -> Words:
        return self.object.name

    def get_buttons(self) -> list[str | Link]:
        over = not self.object.in_progress and self.object.standing != State.READY
        again = Link("prepare-download", {"address": self.object.address}, _("Ask for it again"))
        return [again] if over else ["discard-download", "download-file"]

    def context(self) -> dict[str, Any]:
        row = self.object
        return {"stalled": row.state == State.WAITING and real_now() - row.requested_at > PATIENCE}

    @property
    def refresh(self) -> int:  # type: ignore[override]
        return int(self.object.in_progress)


class DownloadFile(OfADownload, Download[PreparedFile]):
    name = "download-file"
    path = "downloads/<str:number>/file/"
    title = _("Download the file")
    parent = "download"
    button_style = "primary"

    def offered(self) -> bool:
        return self.object.standing == State.READY

    def file(self) -> FileResponse:
        return FileResponse(
            asking.fetch(self.object, self.viewer), as_attachment=True, filename=self.object.name
        )


class DiscardDownload(OfADownload, Action[PreparedFile]):
    name = "discard-download"
    path = "downloads/<str:number>/discard/"
    title = _("Delete the file")
    lede = _("The work on it stops, and its file is deleted.")
    parent = "download"
    writes = False
    api_fields = FIELDS

    def available(self) -> bool:
        return self.object.in_progress or self.object.standing == State.READY

    def facts(self) -> Facts:
        return [(_("File"), self.object.name)]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        asking.discard(self.object)
        return Done(_("The file was discarded."), url("downloads"), self.object)
