"""The states of a case: whose turn it is, and how long they have."""

from dataclasses import dataclass
from datetime import time
from enum import StrEnum

from ccvportal.common.articles import article
from ccvportal.common.words import gettext_noop
from ccvportal.discipline.cases.rules import Term, Unit
from ccvportal.discipline.cases.terms import RECONSIDERATION_HOURS


class Part(StrEnum):
    """The part that a person plays in one case."""

    DIRECTOR = "director"
    OFFICER = "officer"
    COMMITTEE = "committee"
    CHAIR = "chair"
    PANELLIST = "panellist"
    BOARD = "board"
    AUDIT_COMMITTEE = "auditors"
    DESIGNEE = "designee"
    DEFENDANT = "defendant"
    DELEGATE = "delegate"
    COMPLAINANT = "complainant"
    OFFEROR = "offeror"
    COUNTERPARTY = "counterparty"
    SYSTEM = "system"


PARTS = {
    Part.DIRECTOR: gettext_noop("Director general"),
    Part.OFFICER: gettext_noop("Process officer"),
    Part.COMMITTEE: gettext_noop("Disciplinary Committee"),
    Part.CHAIR: gettext_noop("Chair of the panel"),
    Part.PANELLIST: gettext_noop("Member of the panel"),
    Part.BOARD: gettext_noop("Board of directors"),
    Part.AUDIT_COMMITTEE: gettext_noop("Audit Committee"),
    Part.DESIGNEE: gettext_noop("Designated by the director general"),
    Part.DEFENDANT: gettext_noop("The agent's legal representative"),
    Part.DELEGATE: gettext_noop("Designated by the agent"),
    Part.COMPLAINANT: gettext_noop("Complainant"),
    Part.OFFEROR: gettext_noop("The party that offered the evidence"),
    Part.COUNTERPARTY: gettext_noop("The other party"),
    Part.SYSTEM: gettext_noop("The system"),
}


@article("512", "615", "617", "620", "629", "640", "641", "642", "647", "649")
@dataclass(frozen=True)
class Stage:
    """One state of a case: who must act, under which article, and within what term."""

    state: str
    turn: Part | None
    article: str
    label: str
    term: Term | None = None


_BEFORE_FIVE = time(16, 59, 59, 999_999)
# fmt: off
CASE_STAGES = (
    Stage("complained", Part.DIRECTOR, "623", gettext_noop("Complaint under investigation")),
    Stage("proposed", Part.DIRECTOR, "511", gettext_noop("Proposed breach")),
    Stage("reported", Part.COMMITTEE, "512", gettext_noop("Reported to the committee"), Term(10)),
    Stage("dismissed", None, "512.IV", gettext_noop("Closed without a measure")),
    # Types A and B
    Stage("confirmed", Part.DIRECTOR, "607", gettext_noop("Confirmed by the committee")),
    Stage("imposed", Part.DEFENDANT, "604.06", gettext_noop("Measure awaiting service")),
    Stage("served", Part.DEFENDANT, "615", gettext_noop("Fine served, open to reconsideration"),
          Term(5, until=RECONSIDERATION_HOURS[1])),
    Stage("reconsidering", Part.COMMITTEE, "617", gettext_noop("Under reconsideration"), Term(10)),
    Stage("reconsidered", Part.DEFENDANT, "618", gettext_noop("Reconsideration awaiting service")),
    Stage("refund_due", Part.DIRECTOR, "620", gettext_noop("Refund due"), Term(5)),
    Stage("final", None, "611", gettext_noop("Concluded")),
    # Types C and D
    Stage("opened", Part.DIRECTOR, "627", gettext_noop("Procedure opened")),
    Stage("charged", Part.OFFICER, "627", gettext_noop("Charges filed")),
    Stage("summoned", Part.DEFENDANT, "629", gettext_noop("Charges awaiting service")),
    Stage("defence", Part.DEFENDANT, "629", gettext_noop("Awaiting the defence"), Term(10)),
    Stage("admitted", Part.DIRECTOR, "635", gettext_noop("Charges admitted")),
    Stage("defended", Part.COMMITTEE, "636", gettext_noop("Awaiting a panel")),
    Stage("study", Part.CHAIR, "637", gettext_noop("Under study by the panel")),
    Stage("study_closed", Part.DEFENDANT, "640", gettext_noop("End of the study awaiting service")),
    Stage("last_evidence", Part.DEFENDANT, "640", gettext_noop("Last day for late evidence"),
          Term(1, until=_BEFORE_FIVE)),
    Stage("deliberation", Part.CHAIR, "640", gettext_noop("The panel is deciding"), Term(5)),
    Stage("resolved", Part.OFFICER, "645", gettext_noop("Resolution to be notified")),
    Stage("resolution_sent", Part.DEFENDANT, "645", gettext_noop("Resolution awaiting service")),
    Stage("reviewable", Part.DEFENDANT, "647", gettext_noop("Resolution open to review"), Term(5)),
    Stage("review", Part.COMMITTEE, "649", gettext_noop("Under review by the committee"),
          Term(60, Unit.CALENDAR_DAYS)),
    Stage("reviewed", Part.OFFICER, "651", gettext_noop("Review to be notified")),
    Stage("annulled", Part.OFFICER, "650.II", gettext_noop("Resolution revoked, to be notified")),
    Stage("firm", Part.DIRECTOR, "609", gettext_noop("Resolution firm")),
    Stage("before_board", Part.BOARD, "609", gettext_noop("Before the board")),
    Stage("ratified", Part.DIRECTOR, "610", gettext_noop("Ratified by the board")),
    Stage("executing", Part.DEFENDANT, "611", gettext_noop("Execution awaiting service")),
    Stage("to_publish", Part.OFFICER, "653", gettext_noop("Awaiting publication")),
    Stage("published", None, "653", gettext_noop("Resolution published")),
)
# Late evidence, reserved evidence and a requirement of information run beside the case through these.
MOTION_STAGES = (
    Stage("offered", Part.CHAIR, "641", gettext_noop("Late evidence offered"), Term(3)),
    Stage("accepted", Part.COUNTERPARTY, "642", gettext_noop("Acceptance of evidence awaiting service")),
    Stage("reply", Part.COUNTERPARTY, "642", gettext_noop("Awaiting a reply to the evidence"), Term(5)),
    Stage("rejected", Part.OFFEROR, "641", gettext_noop("Rejection of evidence awaiting service")),
    Stage("challengeable", Part.OFFEROR, "647", gettext_noop("Rejection open to review"), Term(5)),
    Stage("challenged", Part.COMMITTEE, "649", gettext_noop("Rejection under review"), Term(5)),
    Stage("asked", Part.DEFENDANT, "626", gettext_noop("Requirement awaiting service")),
    Stage("answering", Part.DEFENDANT, "626", gettext_noop("Awaiting the information required")),
    Stage("reserved", Part.CHAIR, "633", gettext_noop("Reserved evidence awaits the panel's term")),
    Stage("term_fixed", Part.DEFENDANT, "633", gettext_noop("Term for reserved evidence awaiting service")),
    Stage("delivering", Part.DEFENDANT, "633", gettext_noop("Awaiting the reserved evidence")),
    Stage("disposed", None, "642", gettext_noop("Dealt with")),
)
# fmt: on
STAGES = {stage.state: stage for stage in CASE_STAGES + MOTION_STAGES}
# The terms of these are set for each motion, by whoever opened or ruled on it.
OWN_TERM = frozenset({"answering", "delivering"})
BEFORE_PANEL = ("study", "study_closed", "last_evidence", "deliberation")
RESERVED = frozenset({"reserved", "term_fixed", "delivering"})
ENDED = frozenset(state for state, stage in STAGES.items() if stage.turn is None)
