"""The ISO 20022 messages of a day, for agents and for the depository."""

import tempfile
import zipfile
from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.http import FileResponse, Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.interchange.formats.iso20022.envelopes import DEFINITIONS, SCHEMA, Mailbag
from ccvportal.interchange.formats.iso20022.parts import Audience
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.web.columns import Code, Integer, LongText, Text
from ccvportal.web.fields import AgentField
from ccvportal.web.filters import FieldFilter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Download, File
from ccvportal.web.routes import Link, Nav, Section, Words
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import READERS, Viewer

ALL = "all"
MOST_MESSAGES = 500_000
RECIPIENTS = READERS | {Role.DEPOSITORY}
CONTENTS = {
    "secl.001": _("Each side of each trade made that day, and whether it is registered."),
    "secl.004": _("Purchases less sales in each security, for the trades that fall due that day."),
    "secl.005": _("Requirement, collateral and excess or shortfall at each determination."),
    "secl.010": _("What was to be settled that day after netting, and what is still open."),
    "sese.023": _("Each instruction of that day to deliver shares, unless it came back."),
    "pacs.009": _("Each instruction of that day to pay cash, unless it came back."),
}


def audience_of(viewer: Viewer, agent: Agent | None) -> Audience:
    """Whose messages the viewer may read.

    A clearing agent sees the margin of its non-clearing agents, but not what goes back to them.
    """
    chosen = {agent.pk} if agent else None
    if viewer.agent is None:
        return Audience(accounts_of(viewer, agent), chosen, chosen)
    agents = chosen or viewer.agent_ids
    sponsor = viewer.agent if viewer.agent.clears else None
    return Audience(accounts_of(viewer, agent), agents, agents & {viewer.agent.pk}, sponsor)


def kinds_for(viewer: Viewer) -> list[str]:
    return list(DEFINITIONS) if viewer.has(READERS) else ["sese.023", "pacs.009"]


@dataclass
class Line:
    kind: str
    name: Words
    definition: str
    contents: Words
    count: int


class Messages(Listing[Line]):
    name = "messages"
    path = "messages/"
    title = _("ISO 20022 messages")
    lede = _(
        "They follow the public standard, and have not been certified "
        "against the exchanges' or Indeval's own links."
    )
    roles = RECIPIENTS
    nav = Nav(Section.REPORTS, 30)
    owner = SCOPED
    empty = _("There is no message for that day.")
    filters = {
        "day": FieldFilter(forms.DateField(label=_("Date"))),
        "agent": FieldFilter(AgentField(empty_label=_("All"))),
    }
    api_fields = [
        Code("kind", _("Kind")),
        Text("name", _("Message")),
        Code("definition", _("Definition")),
        LongText("contents", _("Contents")),
        Integer("count", _("Messages")),
    ]
    columns = show_all(without=["kind"])

    def defaults(self) -> dict[str, Any]:
        return {"day": clock.today()}

    @property
    def day(self) -> date:
        return self.params.get("day") or clock.today()

    def rows(self) -> list[Line]:
        bag = Mailbag(self.day, audience_of(self.viewer, self.params.get("agent")), kinds_for(self.viewer))
        return [
            Line(
                kind,
                str(DEFINITIONS[kind].label),
                DEFINITIONS[kind].name,
                str(CONTENTS[kind]),
                bag.count(kind),
            )
            for kind in bag.series
        ]

    def _download(self, kind: str, label: Words, **query: str) -> Link:
        return Link(
            "message-files",
            {"day": self.day, "kind": kind, "agent": self.params.get("agent"), **query},
            label,
        )

    def get_buttons(self) -> list[Any]:
        return ["message-schema", self._download(ALL, _("Download them all"))]

    def row_buttons(self, row: Line) -> list[Link]:
        return (
            [self._download(row.kind, "ZIP"), self._download(row.kind, "XML", packing="xml")]
            if row.count
            else []
        )


class FilesForm(forms.Form):
    agent = AgentField(required=False)
    packing = forms.ChoiceField(
        label=_("Packing"),
        required=False,
        choices=[("zip", _("A zip of files")), ("xml", _("One XML envelope"))],
    )


class MessageFiles(Download):
    name = "message-files"
    path = "messages/<day:day>/<str:kind>/"
    title = _("Download messages")
    lede = _("The kind is secl.001, secl.004, secl.005, secl.010, sese.023, pacs.009 or all.")
    roles = RECIPIENTS
    parent = "messages"
    button_style = "primary"
    query_form = FilesForm

    def file(self) -> FileResponse:
        day, kind = self.kwargs["day"], self.kwargs["kind"]
        if not (kinds := [name for name in kinds_for(self.viewer) if kind in (name, ALL)]):
            raise Http404
        bag = Mailbag(day, audience_of(self.viewer, self.params["agent"]), kinds)
        if bag.count() > MOST_MESSAGES and not self.params["agent"]:
            message = _("That is more than %(most)s messages. Ask for one agent at a time.")
            raise Refusal("too_many_messages", message % {"most": f"{MOST_MESSAGES:,}"})
        packing, file = self.params["packing"] or "zip", tempfile.TemporaryFile()  # noqa: SIM115
        if packing == "xml":
            file.writelines(bag.one_envelope())
        else:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for name, content in bag.files():
                    archive.writestr(name, content)
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename=f"{kind}_{day}.{packing}")


class EnvelopeSchema(Download):
    name = "message-schema"
    path = "messages/schema/"
    title = _("The envelope's schema")
    roles = RECIPIENTS

    def file(self) -> File:
        return File(SCHEMA.name, SCHEMA.read_bytes())
