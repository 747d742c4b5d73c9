"""Each user's inbox and cases. Every row comes through `Reader`, and so do exports, search and the API."""

from collections.abc import Iterable
from datetime import date
from typing import Any, TypedDict

from django.db.models import Q, QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common.models import User
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.communications import COMMUNICATIONS, received_by
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.discipline.cases.inbox import HAS_TASKS, Task, inbox
from ccvportal.discipline.cases.stages import ENDED
from ccvportal.discipline.models import Case, Entry, Measure
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.today.compliance import compliance_of
from ccvportal.web.columns import AgentCode, Choice, Code, Day, Instant, LongText, Money, Serial, Status, Text
from ccvportal.web.filters import choice_filter, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.panels import Card, Finder, Hit, Place
from ccvportal.web.routes import Nav, Section, Words
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, DESK, Viewer

BUTTONS = ("propose-breach", "bring-complaint")
TASK_COLUMNS = (
    Text("matter", _("What is pending"), lambda task: gettext(task.label)),
    Code("article", _("Article")),
    Choice("part", _("Who acts"), choices=vocabulary.PART_NAMES),
    Instant("due_at", _("The term ends")),
)


def reader_of(viewer: Viewer) -> Reader:
    assert isinstance(viewer.user, User)
    return Reader(viewer.user)


class Inbox(Listing[Task]):
    name, path, title = "discipline-inbox", "discipline/", _("Discipline inbox")
    lede = _("The cases in which the next step is yours, the soonest term first.")
    roles, home_of = vocabulary.PLAYERS, vocabulary.OFFICERS
    nav = Nav(Section.COMPLIANCE, 40)
    tabs, buttons, owner = vocabulary.TABS, BUTTONS, SCOPED
    empty = _("Nothing awaits you.")
    api_fields = [
        Code("case", _("Case"), "case__number"),
        AgentCode("defendant", _("Agent"), "case__agent"),
        Code("infraction", _("Infraction"), "case__infraction"),
        *TASK_COLUMNS,
    ]
    columns = show_all(links={"case": lambda task: vocabulary.case_url(task.case)})

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [Case.objects.filter(HAS_TASKS, reader_of(self.viewer).may_have_a_part())]

    def rows(self) -> list[Task]:
        return inbox(reader_of(self.viewer))

    def count(self) -> int:
        return len(self.rows())


class Communications(Listing[Entry]):
    name, path, title = "case-communications", "discipline/communications/", _("Communications")
    lede = _("The steps that the Manual says you must be told of. Each is in its case's file.")
    roles = vocabulary.PLAYERS | {Role.AUDITOR}
    nav = Nav(Section.COMPLIANCE, 42, roles=frozenset({Role.AUDITOR}), label=_("Reports of breaches"))
    tabs, owner = vocabulary.TABS, SCOPED
    empty = _("Nothing has been made known to you yet.")
    api_fields = [
        Instant("at", _("Date")),
        Code("case", _("Case"), "case__number"),
        AgentCode("defendant", _("Agent"), "case__agent"),
        Serial("step", _("Step"), "number"),
        LongText(
            "text", _("Notice"), lambda entry: gettext(COMMUNICATIONS[entry.details["communication"]].message)
        ),
    ]
    columns = show_all(without=["step"], links={"case": lambda entry: vocabulary.case_url(entry.case)})

    def rows(self) -> list[Entry]:
        return received_by(reader_of(self.viewer))


class Summary(TypedDict):
    """What one reader may know of a case. `followed` is the case itself, for a reader who follows it."""

    number: str
    agent: Agent
    deadline: date | None
    case: Case
    infraction: str | None
    type: object
    description: Words | None
    state: str
    measure: Measure | None
    followed: Case | None


def summary_of(reader: Reader, case: Case) -> Summary:
    """A case in brief, as far as this reader may know it."""
    follows = reader.follows(case)
    return {
        "number": case.number,
        "agent": case.agent,
        "deadline": case.deadline,
        "case": case,
        "infraction": case.infraction if follows else None,
        "type": case.type if follows and case.infraction else None,
        "description": vocabulary.described(case) if follows else None,
        "state": reader.state_of(case),
        "measure": case.imposed if follows else None,
        "followed": case if follows else None,
    }


class Cases(Listing[Summary]):
    name, path, title = "cases", "discipline/cases/", _("Disciplinary cases")
    lede = _(
        "Only the cases in which you have a part. A file is confidential until it is published (625, 634)."
    )
    roles = vocabulary.MAY_HAVE_A_PART
    nav = Nav(Section.COMPLIANCE, 41, roles=DESK)
    tabs, buttons, owner = vocabulary.TABS, BUTTONS, SCOPED
    empty = _("You have no part in any case.")
    filters = {
        "defendant": text_filter("agent__code", _("Agent"), "iexact"),
        "type": choice_filter("type", _("Type"), vocabulary.TYPES),
        "state": choice_filter("state", _("Stage"), vocabulary.STATES),
    }
    api_fields = [
        Code("number", _("Case")),
        AgentCode("defendant", _("Agent"), "agent"),
        Code("infraction", _("Infraction")),
        Choice("type", _("Type"), choices=vocabulary.TYPES),
        Text("description", _("Description")),
        Day("deadline", _("Day of the breach")),
        Status("state", _("Stage"), choices=vocabulary.STATES, tones=vocabulary.STATE_TONES),
        Money("fine", _("Fine"), lambda row: (row["measure"] and row["measure"].amount) or None),
    ]
    columns = show_all(links={"number": lambda row: vocabulary.case_url(row["case"])})

    def waiting(self) -> list[QuerySet[Any, Any]]:
        """An officer always has open cases, and an auditor may not learn when one ends (511)."""
        if self.viewer.has(vocabulary.OFFICERS | {Role.AUDITOR}):
            return []
        return [Case.objects.filter(~Q(state__in=ENDED), reader_of(self.viewer).may_have_a_part())]

    def count(self) -> int:
        return len(reader_of(self.viewer).cases(~Q(state__in=ENDED)))

    def rows(self) -> list[Summary]:
        reader = reader_of(self.viewer)
        return [summary_of(reader, case) for case in reader.cases()]


class CaseFinder(Finder):
    name, title, roles = "cases", _("Disciplinary cases"), vocabulary.MAY_HAVE_A_PART

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        found = reader_of(viewer).cases(Q(number__contains=text) | Q(agent__code__iexact=text))
        return [Hit(case.number, vocabulary.case_url(case), case.agent.name) for case in found]


class MattersCard(Card):
    name, place, roles, template = "discipline", Place.TODAY_SIDE, AGENTS, "cases/card.html"
    order = 80

    def context(self) -> dict[str, Any] | None:
        cases = [case for case in compliance_of(self.request, self.viewer).cases if case.state not in ENDED]
        return {"cases": cases} if cases else None
