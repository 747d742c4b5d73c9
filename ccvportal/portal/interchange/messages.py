"""Every message to and from the depository, as it travelled, and the route by which the depository posts."""

from collections import Counter
from collections.abc import Iterable
from io import BytesIO
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import FileResponse, Http404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.rewording import reworded
from ccvportal.common.roles import Role
from ccvportal.custody.models import Instruction
from ccvportal.files.limits import MEGABYTE
from ccvportal.files.xml_trees import is_xml
from ccvportal.interchange.depository.messages import receiving
from ccvportal.interchange.depository.messages.queries import needing_a_person
from ccvportal.interchange.formats.incoming import MOST_BYTES
from ccvportal.interchange.models import Message, MessageSubject
from ccvportal.portal.instructions.vocabulary import WITHHELD, outside_cases
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Code, Instant, Integer, LongText, Nested, Serial, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField, UploadField
from ccvportal.web.filters import FieldFilter, choice_filter, period_filters, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Download, Page
from ccvportal.web.routes import Route, Words, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import OPERATIONS, READERS, Viewer

State, Subject = Message.State, MessageSubject.Kind
ATTENTION = "attention"
SHOWN_BYTES = 64 * 1024
TONES = {
    State.APPLIED: "good",
    State.SENT: "good",
    State.QUEUED: "info",
    State.WAITING: "info",
    State.SET_ASIDE: "warn",
    State.UNREADABLE: "bad",
}
FOLIO = Serial("folio", _("Folio"), sort="folio")
WHEN = Instant("at", _("When"))
DIRECTION = Choice("direction", pgettext_lazy("message", "Direction"), choices=Message.Direction)
KIND = Code("kind", _("Kind"))
REFERENCE = Code("reference", _("Reference"))
STATE = Status("state", _("State"), choices=State, tones=TONES)
REASON = LongText("reason", _("Reason"), lambda row: reworded(row.reason))


def visible(viewer: Viewer) -> QuerySet[Message]:
    """An agent sees only those that speak of one instruction of its own, and of nothing else."""
    return viewer.scope(Message.objects.all(), "agent", own_only=True)


def _key_filter(kind: MessageSubject.Kind) -> FieldFilter:
    return FieldFilter(forms.CharField(label=kind.label, max_length=35))


class Messages(Listing[Message]):
    name = "link-messages"
    path = "depository/messages/"
    title = _("Messages with the depository")
    lede = _("Every message is kept as it travelled. One that is set aside has moved nothing.")
    roles = READERS
    parent = "depository-link"
    owner = SCOPED
    large = True
    order = ["-folio"]
    empty = _("There is no such message.")
    filters = {
        "state": FieldFilter(
            forms.ChoiceField(
                label=_("State"), choices=[("", _("All")), (ATTENTION, _("Needs a person")), *State.choices]
            )
        ),
        "direction": choice_filter("direction", DIRECTION.label, Message.Direction),
        **period_filters("at__date"),
        "reference": text_filter("reference", _("Reference"), "exact"),
        **{kind.value: _key_filter(kind) for kind in Subject},
    }
    api_fields = [FOLIO, WHEN, DIRECTION, KIND, REFERENCE, STATE, REASON]
    columns = show_all(links={"folio": lambda row: url("link-message", folio=row.folio)})

    def rows(self) -> Iterable[Message]:
        rows, state = visible(self.viewer), self.params.get("state")
        if state:
            rows = rows & needing_a_person() if state == ATTENTION else rows.filter(state=state)
        for kind in Subject:
            if key := self.params.get(kind.value):
                rows = rows.filter(subjects__kind=kind, subjects__key=key.upper())
        return rows


class OfAMessage(Route[Message]):
    def load(self) -> Message:
        return self.viewer.find(Message.objects, "agent", own_only=True, folio=self.kwargs["folio"])

    def withheld(self) -> bool:
        """A refund's messages have the account of the agent that was fined (article 625)."""
        about = self.object.subjects.filter(kind=Subject.INSTRUCTION).values("key")
        refunds = Instruction.objects.filter(kind=Instruction.Kind.REFUND, reference__in=about)
        return outside_cases(self.viewer) and refunds.exists()


def _address(subject: MessageSubject) -> str:
    if subject.kind == Subject.INSTRUCTION:
        return links.INSTRUCTION.format(subject.key)
    if subject.kind == Subject.RECEIPT:
        return url("receipt", folio=subject.key)
    return url("depository-statement", folio=subject.key)


class MessagePage(OfAMessage, Page[Message]):
    name = "link-message"
    path = "depository/messages/<int:folio>/"
    title = _("Message")
    roles = READERS
    parent = "link-messages"
    template = "interchange/message.html"
    buttons = ["dismiss-message", "retry-message", "link-message-file"]
    api_fields = [
        FOLIO,
        STATE,
        DIRECTION,
        KIND,
        REFERENCE,
        WHEN,
        Choice("channel", pgettext_lazy("message", "Channel"), choices=Message.Channel),
        Code("file_name", _("File")),
        Integer("times", pgettext_lazy("message", "Times seen")),
        REASON,
        Text("resolved_by", pgettext_lazy("message", "Dealt with by")),
        LongText("resolution", pgettext_lazy("message", "Why it was dismissed")),
        Code("digest", "SHA-256", "body_id"),
        Nested(
            "subjects",
            pgettext_lazy("message", "What it concerns"),
            columns=[Choice("kind", _("Kind"), choices=Subject), Code("key", _("Reference"))],
            empty=_("It concerns no instruction, advice or statement."),
        ),
    ]
    fields = show_all(without=["folio"], tables={"subjects": show_all(links={"key": _address})})

    def heading(self) -> Words:
        return f"{self.title} {self.object.folio}"

    def context(self) -> dict[str, Any]:
        content = str(WITHHELD).encode() if self.withheld() else self.object.content
        text = content[:SHOWN_BYTES].decode(errors="replace").replace("\r\n", "\n")
        printable = "".join(one if one.isprintable() or one in "\n\t" else "\ufffd" for one in text)
        return {"text": printable, "cut": len(content) > SHOWN_BYTES}


class MessageFile(OfAMessage, Download[Message]):
    name = "link-message-file"
    path = "depository/messages/<int:folio>/file/"
    title = _("Download it as it travelled")
    roles = READERS
    parent = "link-message"

    def available(self) -> bool:
        return not self.withheld()

    def file(self) -> FileResponse:
        """Never as XML, which a browser might run."""
        if self.withheld():
            raise Http404
        content = self.object.content
        name = f"{self.object.folio}.{'xml' if is_xml(content) else 'txt'}"
        return FileResponse(
            BytesIO(content), as_attachment=True, filename=name, content_type="application/octet-stream"
        )


class AboutOneSetAside(OfAMessage, Action[Message]):
    roles = OPERATIONS
    parent = "link-message"
    api_fields = [FOLIO, STATE, REASON]

    def available(self) -> bool:
        return self.object.needs_a_person or self.object.state == State.WAITING

    def facts(self) -> Facts:
        message = self.object
        return [
            (_("Message"), f"{message.kind} {message.reference}"),
            (_("Reason"), reworded(message.reason)),
        ]


class RetryMessage(AboutOneSetAside):
    name = "retry-message"
    path = "depository/messages/<int:folio>/retry/"
    title = pgettext_lazy("message", "Try it again")
    lede = _("It is applied as if it came now. What it has already done counts once.")
    button_style = "primary"
    atomic = False

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        receiving.retry(stamp, self.object)
        stays = self.object.needs_a_person
        return Done(
            _("It still cannot be applied.") if stays else _("It was tried again."), result=self.object
        )


class DismissalForm(forms.Form):
    reason = ReasonField()


class DismissMessage(AboutOneSetAside):
    name = "dismiss-message"
    path = "depository/messages/<int:folio>/dismiss/"
    title = pgettext_lazy("message", "Dismiss it")
    lede = _("It stays kept, and moves nothing. If the depository did move something, a break will show it.")
    form_class = DismissalForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        receiving.dismiss(stamp, self.object, data["reason"])
        return Done(_("The message was dismissed."), result=self.object)


class FeedForm(forms.Form):
    file = UploadField(megabytes=MOST_BYTES // MEGABYTE)


class MessageFeed(Action):
    name = "message-feed"
    path = "feeds/messages/"
    title = _("Send messages")
    lede = _(
        "ISO 15022 or ISO 20022 messages, or a zip of them. Each is kept, and applied or set aside alone."
    )
    roles = {Role.DEPOSITORY}
    page = False
    atomic = False
    form_class = FeedForm
    api_fields = [
        Integer("applied", State.APPLIED.label),
        Integer("repeated", State.REPEATED.label),
        Integer("waiting", State.WAITING.label),
        Integer("set_aside", State.SET_ASIDE.label),
        Integer("unreadable", State.UNREADABLE.label),
        Nested(
            "messages",
            _("Messages"),
            columns=[
                Serial("folio", _("Folio"), "message__folio"),
                Code("kind", _("Kind"), "message__kind"),
                Code("reference", _("Reference"), "message__reference"),
                STATE,
                REASON,
            ],
        ),
    ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        results = receiving.receive_file(stamp, data["file"].name, data["file"].read(), Message.Channel.API)
        counts = Counter(one.state for one in results)
        answer = {**{state.value: counts[state] for state in State}, "messages": results}
        return Done(_("The messages were received."), result=answer)
