"""The roles, labels and columns that the discipline pages share."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common.roles import Role
from ccvportal.discipline.cases.actions import ACTIONS
from ccvportal.discipline.cases.particulars import fine_text, particulars
from ccvportal.discipline.cases.stages import CASE_STAGES, PARTS
from ccvportal.discipline.models import Case, Entry
from ccvportal.discipline.sanctions.catalogue import MEASURES
from ccvportal.discipline.sanctions.infractions import SECOND_MEASURES, catalogue, infraction_on
from ccvportal.web.columns import Choice, Code, Flag, Instant, LongText, Serial, Text, Texts
from ccvportal.web.routes import url
from ccvportal.web.viewer import EVERYONE

OFFICERS = frozenset({Role.DIRECTOR_GENERAL, Role.PROCESS_OFFICER, Role.COMMITTEE, Role.PANEL, Role.BOARD})
PLAYERS = OFFICERS | {Role.SIGNATORY}
# Anybody at the CCV or at an agent can be designated, so the case itself decides who gets in.
MAY_HAVE_A_PART = EVERYONE - {Role.AUTHORITY}
TABS = (
    "discipline-inbox",
    "case-communications",
    "cases",
    "consultations",
    "infractions",
    "disciplinary-procedure",
    "conflicts",
)


def translated(labels: Mapping[Any, str]) -> dict[Any, Any]:
    return {code: _(label) for code, label in labels.items()}


TYPES = {kind: kind for kind in MEASURES}
STATES = translated({stage.state: stage.label for stage in CASE_STAGES})
PART_NAMES = translated(PARTS)
ACTION_NAMES = translated({code: action.label for code, action in ACTIONS.items()})
STATE_TONES = {
    stage.state: "neutral" if stage.turn is None else "warn" if stage.term else "info"
    for stage in CASE_STAGES
}


def case_url(case: Case) -> str:
    return url("case", number=case.number)


def described(case: Case) -> str:
    return gettext(infraction_on(case.deadline, case.infraction).description) if case.infraction else ""


def infraction_choices(day: date) -> list[tuple[str, str]]:
    rows = [row for row in catalogue(day).values() if row.code not in SECOND_MEASURES]
    return [(row.code, f"{row.code} ({row.type}) · {gettext(row.description)}") for row in rows]


def measure_text(case: Case) -> str:
    if not (measure := case.imposed):
        return gettext("No measure") if case.published_at else ""
    if measure.revoked:
        return gettext("Revoked on reconsideration")
    return (
        fine_text(measure.days, measure.unit, measure.unit_value)
        if measure.days
        else gettext(MEASURES[case.type])
    )


def _particulars(entry: Entry) -> list[str]:
    return [f"{label}: {text}" for label, text in particulars(entry)]


ENTRY_COLUMNS = (
    Serial("number", _("Step")),
    Instant("at", _("Date")),
    Choice("action", _("Action"), choices=ACTION_NAMES),
    Code("article", _("Article")),
    Choice("part", _("Who acts"), choices=PART_NAMES),
    Text("actor", _("Name"), lambda entry: entry.actor_name or entry.actor),
    LongText("text", _("Text")),
    Texts("particulars", _("Particulars"), _particulars),
    Flag("letter", _("Letter"), "kind__letter"),
    Text("document", _("Document"), "document__name"),
    Code("sha256", "SHA-256", "document__sha256"),
)
CONSULTATION_COLUMNS = (
    Code("reference", _("Reference")),
    Instant("at", _("Date")),
    Text("rule", _("Rule in doubt")),
    LongText("question", _("Question")),
    LongText("opinion", _("The committee's opinion"), "answer__text"),
    Instant("answered_at", _("Answered at"), "answer__at"),
)


def timeline(entries: list[Entry], letter: str, document: str, *, files: bool = True) -> list[dict[str, Any]]:
    """What the timeline shows of each entry. `letter` and `document` name the routes that serve them."""
    return [
        {
            "entry": entry,
            "label": ACTION_NAMES[entry.action],
            "part": PART_NAMES.get(entry.part, ""),
            "particulars": particulars(entry),
            "letter": files
            and entry.kind.letter
            and url(letter, number=entry.case.number, step=entry.number),
            "document": files
            and entry.document
            and url(document, number=entry.case.number, step=entry.number),
        }
        for entry in entries
    ]
