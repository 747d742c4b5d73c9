"""The list of instructions and each one's page, for staff and for the agent that it concerns."""

from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.money import asset_text
from ccvportal.common.rewording import reworded
from ccvportal.custody.instructions import queries
from ccvportal.custody.instructions.words import Happening, Kind, State
from ccvportal.custody.models import Instruction
from ccvportal.portal.cycles.account import TABS
from ccvportal.portal.instructions import vocabulary as words
from ccvportal.portal.instructions.vocabulary import ACCOUNT, FROM_ACCOUNT, KIND, PROGRESS, REFERENCE, STATE
from ccvportal.web.columns import AgentCode, Choice, Code, Flag, Instant, Integer, LongText, Nested, Text
from ccvportal.web.filters import FieldFilter, agent_filter, choice_filter, period_filters, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import Link, Words, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import READERS, Viewer

SHOWN: dict[str, tuple[Words, Callable[[], QuerySet[Instruction]]]] = {
    "open": (_("In transit"), queries.open_instructions),
    "waiting": (_("Waiting for an account"), queries.without_account),
    "overdue": (_("Not answered in time"), lambda: queries.overdue(clock.now())),
    "rejected": (_("Rejected or cancelled"), lambda: queries.instructions().filter(returned__gt=0)),
    "undelivered": (_("Came back, and still owed"), queries.undelivered),
    "contested": (_("May have been paid twice"), queries.contested),
}
AGENT = AgentCode(source=lambda row: row.agent and row.agent.code)
# An agent's own lists drop the column `agent`, but a clearing agent also pays those that it clears.
PAYEE = AgentCode("payee", source=AGENT.source)
WRITTEN = Instant("written_at", _("Entered"))
FIELDS = [
    *(REFERENCE, WRITTEN, KIND, AGENT, STATE, PROGRESS, Code("asset", _("Asset"))),
    words.units("amount", _("Amount")),
    words.units("confirmed", pgettext_lazy("instruction", "Confirmed")),
    words.units("returned", pgettext_lazy("instruction", "Came back")),
    words.units("in_transit", _("In transit")),
    ACCOUNT,
    LongText("reason", _("Reason"), lambda row: reworded(row.reason)),
]
TO_ACCOUNT = Code("to", ACCOUNT.label, lambda row: words.account_words(row.account))


class Instructions(Listing[Instruction]):
    name = "instructions"
    path = "instructions/"
    title = _("Payments and deliveries")
    lede = _(
        "Everything that leaves the CCV is one instruction to Indeval, and is paid once Indeval confirms it."
    )
    roles = READERS
    parent = "settlement-account"
    tabs = TABS
    owner = SCOPED
    own_only = True
    large = True
    order = ["-pk"]
    empty = _("Nothing has left the CCV.")
    filters = {
        "show": FieldFilter(
            forms.ChoiceField(
                label=_("Where it is"),
                choices=[("", _("All")), *((key, each[0]) for key, each in SHOWN.items())],
            )
        ),
        "kind": choice_filter("kind", _("Concept"), Kind),
        "agent": agent_filter(),
        "asset": text_filter("asset", _("Asset"), "iexact"),
        **period_filters("date"),
    }
    api_fields = FIELDS
    columns = show(
        *("reference", "written_at", "kind", PAYEE, words.holding("amount", _("Amount")), "progress"),
        links={"reference": words.address_of},
    )

    def crumb(self) -> None:
        return None

    def rows(self) -> QuerySet[Instruction]:
        chosen = SHOWN[self.params["show"]][1] if self.params["show"] else queries.instructions
        rows = words.in_view(self.viewer, chosen())
        by_agent = self.params.get("agent") and words.outside_cases(self.viewer)
        return rows.exclude(kind=Kind.REFUND) if by_agent else rows

    def enrich(self, rows: list[Any]) -> None:
        words.add_progress(rows)
        words.withhold(self.viewer, rows)


def _history(row: Instruction) -> list[dict[str, Any]]:
    """Its events, with the two moments that the row itself keeps."""
    own = [(row.written_at, State.QUEUED if row.times_sent or row.events.exists() else row.state)]
    own += [(row.sent_at, State.SENT)] if row.sent_at else []
    blank = {"holding": "", "note": "", "by_hand": False}
    lines = [{"at": at, "event": state, **blank} for at, state in own] + [
        {
            "at": event.at,
            "event": event.kind,
            "holding": asset_text(row.asset, event.moved) if event.moved else "",
            "note": ""
            if row.confidential and event.kind == Happening.ADDRESSED
            else words.account_words(event.note),
            "by_hand": event.by_hand,
        }
        for event in row.events.order_by("id")
    ]
    return sorted(lines, key=lambda line: line["at"])


class OneInstruction(Page[Instruction]):
    name = "instruction"
    path = "instructions/<str:reference>/"
    title = pgettext_lazy("depository", "Instruction")
    roles = READERS
    parent = "instructions"
    api_fields = [
        *FIELDS,
        FROM_ACCOUNT,
        Text("cause", pgettext_lazy("instruction", "Cause"), words.cause_words),
        Code("replaces", pgettext_lazy("instruction", "Replaces"), lambda row: row.replaces),
        Integer("times_sent", _("Times sent")),
        Instant("answer_by", _("Answer due by"), lambda row: row.answer_by if row.is_open else None),
        Nested(
            "history",
            _("History"),
            _history,
            columns=[
                Instant("at", _("When")),
                Choice("event", _("Event"), choices=[*State.choices, *Happening.choices]),
                Text("holding", _("Amount")),
                LongText("note", _("Note")),
                Flag("by_hand", _("Recorded by hand")),
            ],
        ),
    ]
    figures = show(
        words.holding("amount", _("Amount")),
        words.holding("in_transit", _("In transit")),
        words.holding("confirmed", pgettext_lazy("instruction", "Confirmed")),
        words.holding("returned", pgettext_lazy("instruction", "Came back")),
    )
    fields = show(
        *("progress", "reason", "kind", "cause", "agent"),
        Code("from", FROM_ACCOUNT.label, lambda row: words.account_words(row.from_account)),
        *(TO_ACCOUNT, "replaces", "written_at", "times_sent", "answer_by", "history"),
        links={"cause": words.cause_address, "replaces": lambda row: words.address_of(row.replaces)},
    )

    def load(self) -> Instruction:
        row = words.instruction_for(self.viewer, self.kwargs["reference"])
        words.add_progress([row])
        words.withhold(self.viewer, [row])
        return row

    def heading(self) -> Words:
        return f"{self.title} {self.object}"

    def get_buttons(self) -> Iterable[str | Link]:
        return [
            Link("link-messages", {"instruction": self.object.reference}),
            *("instruction-account", "instruction-anew", "instruction-charge", "instruction-dismiss"),
            *("instruction-resend", "instruction-answer", "instruction-cancel"),
        ]


class InstructionFinder(Finder):
    name = "instructions"
    title = Instructions.title
    roles = READERS

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        for row in words.in_view(viewer, queries.instructions()).filter(reference=text.upper()):
            yield Hit(row.reference, url("instruction", reference=row), f"{row.kind.label} · {row.holding}")
