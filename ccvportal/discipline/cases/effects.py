"""What a step does besides moving its case. Each effect may add particulars to the step's entry."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from fractions import Fraction
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases import seats
from ccvportal.discipline.cases.breaches import propose
from ccvportal.discipline.cases.case_file import nudge
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.models import Case, Motion
from ccvportal.discipline.sanctions import measures
from ccvportal.discipline.sanctions.infractions import chargeable, infraction_on
from ccvportal.rulebook.calendar import business_calendar


@dataclass
class Move:
    """A step being taken. `track` is still in the state that the step leaves."""

    stamp: Stamp
    case: Case
    track: Case | Motion
    part: Part
    given: Submission
    details: dict[str, Any]
    opened: Motion | None = None


def _classify(move: Move) -> None:
    infraction = chargeable(move.case.agent, move.case.deadline, move.given.infraction)
    move.case.infraction, move.case.type = infraction.code, infraction.type


def _exempt(move: Move) -> None:
    infraction = infraction_on(move.case.deadline, move.case.infraction)
    if move.given.ground == "612.02" and not infraction.about_information:
        raise Refusal(
            "not_exempt", _("Force majeure excuses only a failure to give information (article 612.02).")
        )


def _state_facts(move: Move) -> None:
    move.case.facts = move.given.text.strip()


def _fix_measure(move: Move) -> None:
    move.details |= measures.fix(move.case)


def _warn(move: Move) -> None:
    _state_facts(move)
    _fix_measure(move)


def _serve(move: Move) -> None:
    if move.track.state in {"imposed", "executing"}:
        measures.serve(move.stamp, move.case)
    elif move.track.state == "reconsidered":
        measures.serve_reconsideration(move.stamp, move.case)


def _pay(move: Move) -> None:
    measures.pay(move.stamp, move.case.measure, move.given.amount)
    move.details["amount"] = move.given.amount


def _modify_fine(move: Move) -> None:
    move.case.measure.days = move.given.days
    move.case.measure.save()


def _revoke_fine(move: Move) -> None:
    move.case.measure.revoked = True
    move.case.measure.save()


def _refund(move: Move) -> None:
    move.details |= measures.refund(move.stamp, move.case.measure, Fraction(move.given.rate) / 100)


def _seat_panel(move: Move) -> None:
    move.details["panel"] = seats.seat_panel(move.stamp, move.case, move.given.chair, move.given.people)


def _designate(move: Move) -> None:
    move.details["people"] = seats.designate(move.case, move.part, move.given.people)


def _extend(move: Move) -> None:
    ends = local(move.case.due_at or move.stamp.at).date()
    move.case.due_at = instant(business_calendar().add(ends, move.given.term), time.max)


def _uphold(move: Move) -> None:
    move.case.acquitted = False


def _acquit(move: Move) -> None:
    move.case.acquitted, move.case.days = True, 0


def _open_motion(move: Move, **fields: Any) -> None:
    move.opened = Motion.objects.create(case=move.case, number=len(move.case.motions.all()) + 1, **fields)


def _offer_evidence(move: Move) -> None:
    _open_motion(move, state="offered", offeror=move.part)


def _ask_agent(move: Move) -> None:
    _open_motion(move, state="asked", term=move.given.term)


def _lapse(move: Move) -> None:
    track = move.track
    if isinstance(track, Motion) and track.state == "answering" and track.due_at:
        evidence = [(gettext_noop("Requirement not met in case"), move.case.number)]
        key = f"cooperation/{move.case.number}/{track.number}"
        propose(move.stamp, move.case.agent, "604.VI", local(track.due_at).date(), key=key, evidence=evidence)


def _tell_board(move: Move) -> None:
    move.case.known_to_board = True


def _discard(move: Move) -> None:
    if move.case.complainant:
        nudge(move.stamp, move.case.complainant.code)


def _record_costs(move: Move) -> None:
    move.case.costs_paid = True
    move.details["amount"] = move.case.costs


def _publish(move: Move) -> None:
    case = move.case
    case.published_at, case.privileged = move.stamp.at, move.given.privileged
    move.details["privileged"] = case.privileged
    message = gettext_noop("The resolution of case %(number)s, concerning %(agent)s, was published.")
    values = {"number": case.number, "agent": case.agent, "link": links.RESOLUTIONS}
    notify(move.stamp, Topic.RULES, "resolution.published", THE_MARKET, message, **values)


EFFECTS: dict[str, Callable[[Move], None]] = {
    "classify": _classify,
    "exempt": _exempt,
    "warn": _warn,
    "report": _state_facts,
    "charge": _state_facts,
    "impose": _fix_measure,
    "execute": _fix_measure,
    "acknowledge": _serve,
    "record_delivery": _serve,
    "record_payment": _pay,
    "modify_fine": _modify_fine,
    "revoke_fine": _revoke_fine,
    "refund": _refund,
    "appoint_panel": _seat_panel,
    "replace_panel": _seat_panel,
    "designate": _designate,
    "extend": _extend,
    "apply_measure": _uphold,
    "resolve": _uphold,
    "reform_resolution": _uphold,
    "acquit": _acquit,
    "acquit_on_review": _acquit,
    "offer_evidence": _offer_evidence,
    "ask_agent": _ask_agent,
    "lapse": _lapse,
    "notify_review": _tell_board,
    "submit_to_board": _tell_board,
    "discard": _discard,
    "record_costs": _record_costs,
    "publish": _publish,
}
