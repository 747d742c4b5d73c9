"""The ISO 20022 messages of a day, for agents and for the depository."""

import mimetypes
from dataclasses import dataclass
from datetime import date
from typing import IO, Any

from django import forms
from django.http import Http404, QueryDict, StreamingHttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.interchange.formats.iso20022.envelopes import DEFINITIONS, SCHEMA, Mailbag, count_messages
from ccvportal.interchange.formats.iso20022.parts import Audience
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.web.columns import Code, Integer, LongText, Text
from ccvportal.web.fields import AgentField
from ccvportal.web.filters import FieldFilter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.long_files import PREPARE_IF_LONG, LongFile, Progress
from ccvportal.web.pages import Download, File
from ccvportal.web.routes import Link, Nav, Section, Words
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import READERS, Viewer

ALL = "all"
# For one request. A prepared download takes any number.
MOST_MESSAGES = 500_000
LONG_MESSAGES = 20_000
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
        audience = audience_of(self.viewer, self.params.get("agent"))
        return [
            Line(kind, str(DEFINITIONS[kind].label), DEFINITIONS[kind].name, str(CONTENTS[kind]), count)
            for kind, count in count_messages(self.day, audience, kinds_for(self.viewer)).items()
        ]

    def _download(self, kind: str, label: Words, **query: str) -> Link:
        return Link(
            "message-files",
            {"day": self.day, "kind": kind, "agent": self.params.get("agent"), **query, PREPARE_IF_LONG: 1},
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

    def _asked(self) -> tuple[date, Audience, list[str]]:
        if not (kinds := [name for name in kinds_for(self.viewer) if self.kwargs["kind"] in (name, ALL)]):
            raise Http404
        return self.kwargs["day"], audience_of(self.viewer, self.params["agent"]), kinds

    @property
    def packing(self) -> str:
        return self.params["packing"] or "zip"

    def _name(self) -> str:
        return f"{self.kwargs['kind']}_{self.kwargs['day']}.{self.packing}"

    def file(self) -> StreamingHttpResponse:
        asked = self._asked()
        if not self.params["agent"] and sum(count_messages(*asked).values()) > MOST_MESSAGES:
            message = _("That is more than %(most)s messages. Ask for one agent at a time.")
            raise Refusal("too_many_messages", message % {"most": f"{MOST_MESSAGES:,}"})
        headers = {"Content-Disposition": content_disposition_header(True, self._name())}
        parts = Mailbag(*asked).packed(self.packing)
        return StreamingHttpResponse(
            parts, content_type=mimetypes.guess_type(self._name())[0], headers=headers
        )

    def long_file(self, query: QueryDict) -> LongFile | None:
        if not self.ask(query).form.is_valid():
            return None
        asked = self._asked()

        def write(file: IO[bytes], progress: Progress) -> None:
            bag = Mailbag(*asked)
            count = bag.count()
            for part in bag.packed(self.packing):
                file.write(part)
                progress(bag.written, count)

        return LongFile(self._name(), lambda: sum(count_messages(*asked).values()) > LONG_MESSAGES, write)


class EnvelopeSchema(Download):
    name = "message-schema"
    path = "messages/schema/"
    title = _("The envelope's schema")
    roles = RECIPIENTS

    def file(self) -> File:
        return File(SCHEMA.name, SCHEMA.read_bytes())
