"""One case: where it stands, its file, its letters, and the steps that this user may take."""

from collections import Counter
from datetime import date
from typing import Any, ClassVar

from django.http import Http404, HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.agents.signatories import require_may_sign
from ccvportal.billing.bank_account import how_to_pay
from ccvportal.common import clock, documents
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases import options
from ccvportal.discipline.cases.confidentiality import KNOW_COMPLAINANT, WHOLE_FILE, Reader
from ccvportal.discipline.cases.consultations import PANEL
from ccvportal.discipline.cases.inbox import Task, tasks
from ccvportal.discipline.cases.letters import letter_of
from ccvportal.discipline.cases.particulars import evidence_of
from ccvportal.discipline.cases.procedure import SAME
from ccvportal.discipline.cases.stages import ENDED
from ccvportal.discipline.models import Case, Consultation, Entry
from ccvportal.discipline.sanctions.payments import PAYMENTS
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.cases.lists import TASK_COLUMNS, Summary, reader_of, summary_of
from ccvportal.registry.departures import departure_of
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Instant,
    Money,
    Nested,
    Serial,
    Status,
    Text,
    Texts,
)
from ccvportal.web.pages import Download, File, Page
from ccvportal.web.routes import Route, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import Roles


def open_case(route: Route[Any]) -> tuple[Reader, Case]:
    """The reader and the case that the path names. A case that the reader may not know of is a 404."""
    reader = reader_of(route.viewer)
    if not (case := reader.find(route.kwargs["number"])):
        raise Http404
    return reader, case


def _of_fine(name: str) -> Any:
    return lambda row: getattr(row["measure"], name) if row["measure"] and row["measure"].days else None


class CaseInView(Summary):
    """A case's summary, with as much of its file as this reader may see."""

    origin: str | None
    complainant: Agent | None
    how_to_pay: list[tuple[str, str]]
    leaving: bool
    remedy_by: date | None
    evidence: list[tuple[str, str]]
    pending: list[Task]
    steps: list[options.Option]
    blocked: list[tuple[options.Option, Refusal]]
    entries: list[Entry]
    consultations: list[Consultation]


class CasePage(Page[CaseInView]):
    name, path, title = "case", "discipline/cases/<str:number>/", _("Case")
    roles, parent, template = vocabulary.MAY_HAVE_A_PART, "cases", "cases/case.html"
    buttons = ("consult-committee",)
    about = (
        AgentCode(),
        Text("description", _("Description")),
        Choice("origin", _("Origin"), choices=Case.Origin),
        AgentCode("complainant", _("Complainant"), "complainant"),
    )
    consultations = Nested(
        "consultations", _("Questions to the committee"), columns=vocabulary.CONSULTATION_COLUMNS
    )
    measure = (
        Text(
            "measure", _("Measure"), lambda row: row["followed"] and vocabulary.measure_text(row["followed"])
        ),
        Instant("served_at", _("Served at"), "measure__served_at"),
        Money("fine", _("Fine"), _of_fine("amount")),
        Day("pay_by", _("Pay by"), "measure__pay_by"),
        Money("paid", _("Paid, less refunds"), _of_fine("paid")),
        Day("remedy_by", _("Last day to avoid a second measure")),
        Day("effective_on", _("Takes effect on"), "measure__effective_on"),
    )
    api_fields = [
        Status("state", _("Stage"), choices=vocabulary.STATES, tones=vocabulary.STATE_TONES),
        Code("infraction", _("Infraction")),
        Choice("type", _("Type"), choices=vocabulary.TYPES),
        Day("deadline", _("Day of the breach")),
        Code("number", _("Case")),
        *about,
        *measure,
        Texts("evidence", _("Evidence"), lambda row: [": ".join(pair) for pair in row["evidence"]]),
        Nested("pending", _("Who must act next"), columns=TASK_COLUMNS),
        Nested(
            "steps",
            _("What you may do now"),
            columns=(
                Choice("action", _("Action"), "transition__action", choices=vocabulary.ACTION_NAMES),
                Serial("track", _("Motion"), "track_number"),
                Code("article", _("Article"), "transition__article"),
            ),
        ),
        Nested("entries", _("The file"), columns=vocabulary.ENTRY_COLUMNS),
        consultations,
        Texts("how_to_pay", _("Where to pay"), lambda row: [": ".join(pair) for pair in row["how_to_pay"]]),
    ]
    figures = show("state", "infraction", "type", "deadline")
    fields = show_all(without=["number", "fine"])

    def load(self) -> CaseInView:
        reader, case = open_case(self)
        row, parts, now = summary_of(reader, case), reader.parts(case), clock.now()
        inside, still_owed = reader.reads_all(case), case.filing and not case.filing.delivered_at
        steps, blocked = options.options(case, parts, now), options.waiting(case, parts, now)
        for option in [each for each in steps if each.transition.action == "acknowledge"]:
            try:
                require_may_sign(reader.user, now, for_service=True)
            except Refusal as refusal:
                steps.remove(option)
                blocked.append((option, refusal))
        owes = case.conditions() & {"unpaid", "costs_unpaid"}
        return {
            **row,
            "origin": case.origin if inside else None,
            "complainant": case.complainant if parts & KNOW_COMPLAINANT else None,
            "how_to_pay": how_to_pay(case.number) if owes and reader.follows(case) else [],
            "leaving": bool(parts & WHOLE_FILE and case.state not in ENDED and departure_of(case.agent)),
            "remedy_by": row["measure"].remedy_by if row["measure"] and still_owed else None,
            "evidence": evidence_of(case) if inside else [],
            "pending": tasks(case) if reader.follows(case) else [],
            "steps": steps,
            "blocked": blocked,
            "entries": reader.entries(case),
            "consultations": list(case.consultations.order_by("id")) if parts & PANEL else [],
        }

    def heading(self) -> str:
        return gettext("Case %(number)s: %(name)s") % {
            "number": self.kwargs["number"],
            "name": self.object["agent"].name,
        }

    def _buttons(self, offered: list[options.Option]) -> list[dict[str, Any]]:
        # One action can be open on the case and on a motion at once.
        counts = Counter(option.transition.action for option in offered)
        return [
            {
                "label": vocabulary.ACTION_NAMES[option.transition.action],
                "note": counts[option.transition.action] > 1 and gettext(option.track.stage.label),
                "moves": option.transition.target != SAME,
                "url": url(
                    "case-step", **self.kwargs, action=option.transition.action, track=option.track_number
                ),
            }
            for option in offered
        ]

    def context(self) -> dict[str, Any]:
        row = self.object
        buttons = sorted(self._buttons(row["steps"]), key=lambda button: not button["moves"])
        return {
            "steps": buttons,
            "about": [column for column in self.about if column.key != "complainant" or row["complainant"]],
            "has_payments": any(entry.action in PAYMENTS for entry in row["entries"]),
            "tables": [self.consultations],
            "measure_facts": [
                column for column in self.measure if column.key != "fine" and column.value(row)
            ],
            "pending": [
                (task, gettext(task.label), vocabulary.PART_NAMES[task.part]) for task in row["pending"]
            ],
            "blocked": [
                (vocabulary.ACTION_NAMES[option.transition.action], why) for option, why in row["blocked"]
            ],
            "timeline": vocabulary.timeline(row["entries"], "case-letter", "case-document"),
        }


class EntryDownload(Download[Entry]):
    roles: ClassVar[Roles] = vocabulary.MAY_HAVE_A_PART

    def readable(self) -> list[Entry]:
        reader, case = open_case(self)
        return reader.entries(case)

    def load(self) -> Entry:
        if not (
            entry := next((each for each in self.readable() if each.number == self.kwargs["step"]), None)
        ):
            raise Http404
        return entry

    def letter(self) -> File:
        if not self.object.kind.letter:
            raise Http404
        return File(f"{self.kwargs['number']}-{self.object.number}.pdf", letter_of(self.object))

    def document(self) -> HttpResponseBase:
        if not self.object.document:
            raise Http404
        # `load` finds only the entries that this reader may read.
        return documents.serve(self.object.document, allowed=True)


class CaseLetter(EntryDownload):
    name, path, title = "case-letter", "discipline/cases/<str:number>/file/<int:step>/letter/", _("Letter")

    def file(self) -> File:
        return self.letter()


class CaseDocument(EntryDownload):
    name, path, title = (
        "case-document",
        "discipline/cases/<str:number>/file/<int:step>/document/",
        _("Document"),
    )

    def file(self) -> HttpResponseBase:
        return self.document()
