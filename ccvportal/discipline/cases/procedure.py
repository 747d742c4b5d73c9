"""The disciplinary procedure as a table: from which state, who may do what, and where it leads."""

from collections.abc import Iterable
from dataclasses import dataclass

from ccvportal.common.articles import article
from ccvportal.common.words import gettext_noop
from ccvportal.discipline.cases.stages import BEFORE_PANEL, CASE_STAGES, Part

# The type of a case whose infraction has not been chosen yet.
UNCLASSIFIED = "?"
ANY = "ABCD?"
# The target of a step that leaves the state as it is.
SAME = ""


@dataclass(frozen=True)
class Transition:
    """One row of the procedure. ``types`` has a letter for each type of measure that it applies to."""

    types: str
    source: str
    part: Part
    action: str
    target: str
    article: str
    when: str = ""
    """A fact of the case that must hold: one of `CONDITIONS`."""


Rows = list[list[Transition]]


def _rows(
    types: str,
    sources: str,
    parts: Part | Iterable[Part],
    action: str,
    target: str,
    article: str,
    when: str = "",
) -> list[Transition]:
    return [
        Transition(types, source, part, action, target, article, when)
        for source in sources.split()
        for part in ([parts] if isinstance(parts, Part) else parts)
    ]


@article("628", "630")
def _service(types: str, source: str, addressee: Part, target: str, when: str = "") -> list[Transition]:
    """A notice is served when its addressee acknowledges it, or when staff record its delivery (628)."""
    return [
        *_rows(types, source, addressee, "acknowledge", target, "630", when),
        *_rows(types, source, _CLERKS, "record_delivery", target, "628", when),
    ]


DIRECTOR, OFFICER, COMMITTEE, CHAIR = Part.DIRECTOR, Part.OFFICER, Part.COMMITTEE, Part.CHAIR
AGENT, BOARD, SYSTEM = Part.DEFENDANT, Part.BOARD, Part.SYSTEM
_CLERKS = (OFFICER, DIRECTOR, Part.DESIGNEE)
_PARTIES = (DIRECTOR, AGENT)
_BEFORE_PANEL = " ".join(BEFORE_PANEL)
_OPEN = " ".join(stage.state for stage in CASE_STAGES if stage.turn)
_SUMMONED = _OPEN[_OPEN.index("summoned") :]
_PAYABLE = "served reconsidering reconsidered final to_publish published"


# fmt: off
# The columns are: types of measure, from, who, action, to, article, and only when.
@article("601", "612.01", "623", "624")
def _proposal() -> Rows:
    """From a complaint or a detection to a breach that awaits a measure."""
    return [
        _rows(ANY,  "complained",  DIRECTOR,   "take_up",          "proposed",        "623.II"),
        _rows(ANY,  "complained",  COMMITTEE,  "discard",          "dismissed",       "624"),
        _rows(ANY,  "proposed",    DIRECTOR,   "classify",         SAME,              "601", "classifiable"),
        _rows(ANY,  "proposed",    DIRECTOR,   "dismiss",          "dismissed",       "623.I"),
        _rows("ABCD", "proposed confirmed opened admitted",
                                   DIRECTOR,   "exempt",           "dismissed",       "612.01"),
        _rows("BCD", "reported",   COMMITTEE,  "exempt",           "dismissed",       "612.01"),
    ]


@article("605")
def _warning() -> Rows:
    """A type A warning, which the director general gives alone."""
    return [
        _rows("A",  "proposed",    DIRECTOR,   "warn",             "imposed",         "605"),
        _service("A", "imposed",   AGENT,                          "final"),
    ]


@article("511", "512")
def _report() -> Rows:
    """The director general reports a breach of type B, C or D to the committee."""
    return [
        _rows("BCD", "proposed",   DIRECTOR,   "report",           "reported",        "511"),
        _rows("BCD", "reported",   COMMITTEE,  "return_report",    "proposed",        "512.III"),
        _rows("BCD", "reported",   COMMITTEE,  "reject_report",    "dismissed",       "512.IV"),
    ]


@article("606", "607")
def _fine() -> Rows:
    """A type B fine, which the director general imposes once the committee confirms it."""
    return [
        _rows("B",  "reported",    COMMITTEE,  "confirm",          "confirmed",       "607"),
        _rows("B",  "confirmed",   DIRECTOR,   "impose",           "imposed",         "607"),
        _service("B", "imposed",   AGENT,                          "served"),
    ]


@article("613", "614", "616", "617", "618")
def _reconsideration() -> Rows:
    """The agent asks the committee to reconsider a type B fine."""
    return [
        _rows("B",  "served",      AGENT,      "reconsider",       "reconsidering",   "615"),
        _rows("B",  "served",      SYSTEM,     "lapse",            "final",           "616.III"),
        _rows("B",  "reconsidering", COMMITTEE, "uphold_fine",     "reconsidered",    "617.I"),
        _rows("B",  "reconsidering", COMMITTEE, "modify_fine",     "reconsidered",    "617.II"),
        _rows("B",  "reconsidering", COMMITTEE, "revoke_fine",     "reconsidered",    "617.III"),
        _service("B", "reconsidered", AGENT,                       "refund_due",      "overpaid"),
        _service("B", "reconsidered", AGENT,                       "final",           "not_overpaid"),
        _rows("B",  "refund_due",  DIRECTOR,   "refund",           "final",           "619"),
    ]


@article("608", "621", "627", "629", "630")
def _charges() -> Rows:
    """Types C and D need the whole procedure, which begins with charges."""
    return [
        _rows("CD", "reported",    COMMITTEE,  "open_procedure",   "opened",          "512.II"),
        _rows("CD", "opened",      DIRECTOR,   "charge",           "charged",         "627"),
        _rows("CD", "charged",     OFFICER,    "return_charges",   "opened",          "627"),
        _rows("CD", "charged",     OFFICER,    "summon",           "summoned",        "629"),
        _service("CD", "summoned", AGENT,                          "defence"),
        _rows("CD", "summoned",    OFFICER,    "record_refusal",   "admitted",        "630"),
    ]


@article("633", "635")
def _defence() -> Rows:
    """The agent defends itself in time, or the charges are admitted."""
    return [
        _rows("CD", "defence",     AGENT,      "defend",           "defended",        "633"),
        _rows("CD", "defence",     AGENT,      "admit",            "admitted",        "635"),
        _rows("CD", "defence",     SYSTEM,     "lapse",            "admitted",        "635"),
        _rows("CD", "admitted",    DIRECTOR,   "apply_measure",    "resolved",        "635"),
    ]


@article("636", "640", "643", "645")
def _panel() -> Rows:
    """A panel studies the case and resolves it."""
    return [
        _rows("CD", "defended",    COMMITTEE,  "appoint_panel",    "study",           "636"),
        _rows("CD", _BEFORE_PANEL, COMMITTEE,  "replace_panel",    SAME,              "636"),
        _rows("CD", "study",       CHAIR,      "close_study",      "study_closed",    "640"),
        _service("CD", "study_closed", AGENT,                      "last_evidence"),
        _rows("CD", "last_evidence", SYSTEM,   "lapse",            "deliberation",    "640"),
        _rows("CD", "deliberation", CHAIR,     "extend",           SAME,              "640", "late_evidence"),
        _rows("CD", "deliberation", CHAIR,     "resolve",          "resolved",        "643", "no_offers"),
        _rows("CD", "deliberation", CHAIR,     "acquit",           "resolved",        "643", "no_offers"),
        _rows("CD", "resolved",    OFFICER,    "notify_resolution", "resolution_sent", "645"),
        _service("CD", "resolution_sent", AGENT,                   "reviewable"),
    ]


@article("647", "648", "650", "651")
def _review() -> Rows:
    """Either party asks the committee to review the resolution."""
    return [
        _rows("CD", "reviewable",  _PARTIES,   "seek_review",      "review",          "647"),
        _rows("CD", "reviewable",  SYSTEM,     "lapse",            "firm",            "647", "upheld"),
        _rows("CD", "reviewable",  SYSTEM,     "lapse",            "to_publish",      "647", "acquitted"),
        _rows("CD", "review",      COMMITTEE,  "discard_review",   "reviewed",        "648"),
        _rows("CD", "review",      COMMITTEE,  "confirm_resolution", "reviewed",      "650.I"),
        _rows("CD", "review",      COMMITTEE,  "revoke_resolution", "annulled",       "650.II"),
        _rows("CD", "review",      COMMITTEE,  "reform_resolution", "reviewed",       "650.III"),
        _rows("CD", "review",      COMMITTEE,  "acquit_on_review", "reviewed",        "650.III"),
        _rows("CD", "annulled",    OFFICER,    "notify_review",    "study",           "650.II", "panel"),
        _rows("CD", "annulled",    OFFICER,    "notify_review",    "opened",          "650.II", "no_panel"),
        _rows("CD", "reviewed",    OFFICER,    "notify_review",    "firm",            "651", "upheld"),
        _rows("CD", "reviewed",    OFFICER,    "notify_review",    "to_publish",      "651", "acquitted"),
    ]


@article("609", "610")
def _ratification() -> Rows:
    """The board ratifies a firm resolution, which is then executed and published."""
    return [
        _rows("CD", "firm",        DIRECTOR,   "submit_to_board",  "before_board",    "609"),
        _rows("CD", "before_board", BOARD,     "ratify",           "ratified",        "609"),
        _rows("CD", "before_board", BOARD,     "decline",          "dismissed",       "609"),
        _rows("CD", "ratified",    DIRECTOR,   "execute",          "executing",       "610"),
        _service("CD", "executing", AGENT,                         "to_publish"),
        _rows("CD", "to_publish",  OFFICER,    "publish",          "published",       "653"),
    ]


@article("639", "641", "642")
def _late_evidence() -> Rows:
    """An offer of late evidence, which runs beside the case as a motion."""
    return [
        _rows("CD", "study study_closed last_evidence",
                                   _PARTIES,   "offer_evidence",   SAME,              "639"),
        _rows("CD", "offered",     CHAIR,      "accept_evidence",  "accepted",        "642"),
        _rows("CD", "offered",     CHAIR,      "reject_evidence",  "rejected",        "641"),
        _service("CD", "accepted", Part.COUNTERPARTY,              "reply"),
        _rows("CD", "reply",       Part.COUNTERPARTY, "reply",     "disposed",        "642"),
        _rows("CD", "reply",       SYSTEM,     "lapse",            "disposed",        "642"),
        _service("CD", "rejected", Part.OFFEROR,                   "challengeable"),
        _rows("CD", "challengeable", Part.OFFEROR, "challenge",    "challenged",      "647"),
        _rows("CD", "challengeable", SYSTEM,   "lapse",            "disposed",        "647"),
        _rows("CD", "challenged",  COMMITTEE,  "accept_evidence",  "accepted",        "649"),
        _rows("CD", "challenged",  COMMITTEE,  "uphold_rejection", "disposed",        "649"),
    ]


@article("633")
def _reserved_evidence() -> Rows:
    """Evidence that the defence names but cannot deliver yet, which runs beside the case as a motion."""
    return [
        _rows("CD", "reserved",    CHAIR,      "fix_term",         "term_fixed",      "633"),
        _service("CD", "term_fixed", AGENT,                        "delivering"),
        _rows("CD", "delivering",  AGENT,      "deliver_evidence", "disposed",        "633"),
        _rows("CD", "delivering",  SYSTEM,     "lapse",            "disposed",        "632"),
    ]


@article("626")
def _cooperation() -> Rows:
    """A requirement that the agent cooperate, which runs beside the case as a motion."""
    return [
        _rows("CD", _BEFORE_PANEL, CHAIR,      "ask_agent",        SAME,              "626"),
        _rows("CD", "defended review", COMMITTEE, "ask_agent",     SAME,              "626"),
        _service("CD", "asked",    AGENT,                          "answering"),
        _rows("CD", "answering",   AGENT,      "answer",           "disposed",        "626"),
        _rows("CD", "answering",   SYSTEM,     "lapse",            "disposed",        "604.VI"),
    ]


@article("622", "638", "646")
def _steps_in_place() -> Rows:
    """The steps that leave the case in the state that it is in."""
    return [
        _rows("BC", _PAYABLE,      _CLERKS,    "record_payment",   SAME,              "611", "unpaid"),
        _rows("CD", "to_publish published", _CLERKS, "record_costs", SAME,            "646", "costs_unpaid"),
        _rows("CD", "to_publish published", DIRECTOR, "disburse_costs", SAME,         "646",
              "costs_undisbursed"),
        _rows(ANY,  "complained proposed reported confirmed opened",
                                   (DIRECTOR, Part.DESIGNEE), "add_to_file", SAME,    "622"),
        _rows(ANY,  _OPEN,         DIRECTOR,   "designate",        SAME,              "625"),
        _rows("CD", _SUMMONED,     AGENT,      "designate",        SAME,              "634"),
        _rows("CD", _BEFORE_PANEL, _PARTIES,   "write_to_panel",   SAME,              "638"),
        _rows("CD", _BEFORE_PANEL, CHAIR,      "ask_director",     SAME,              "638"),
    ]
# fmt: on

_SECTIONS = (
    _proposal,
    _warning,
    _report,
    _fine,
    _reconsideration,
    _charges,
    _defence,
    _panel,
    _review,
    _ratification,
    _late_evidence,
    _reserved_evidence,
    _cooperation,
    _steps_in_place,
)
TRANSITIONS = tuple(row for section in _SECTIONS for rows in section() for row in rows)
FATAL = frozenset(row.source for row in TRANSITIONS if row.action == "lapse")
"""States whose term, once past, cannot be made good (632)."""
CONDITIONS = {
    "classifiable": gettext_noop("No rule fixes the infraction"),
    "overpaid": gettext_noop("More was paid than is now due"),
    "not_overpaid": gettext_noop("There is nothing to refund"),
    "unpaid": gettext_noop("The fine is not fully paid"),
    "costs_unpaid": gettext_noop("The agent owes the costs"),
    "costs_undisbursed": gettext_noop("The CCV has not paid out the costs"),
    "late_evidence": gettext_noop("Late evidence was offered"),
    "no_offers": gettext_noop("No late evidence is pending"),
    "upheld": gettext_noop("A measure was decided"),
    "acquitted": gettext_noop("No measure was decided"),
    "panel": gettext_noop("A panel decided it"),
    "no_panel": gettext_noop("The charges were admitted"),
}
