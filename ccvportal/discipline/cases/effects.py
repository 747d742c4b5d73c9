"""What a step does besides moving its case. Each effect may add particulars to the step's entry."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from fractions import Fraction
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases import costs, seats
from ccvportal.discipline.cases.breaches import propose
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.models import Case, Motion
from ccvportal.discipline.sanctions import measures, payments
from ccvportal.discipline.sanctions.infractions import chargeable, infraction_on
from ccvportal.rulebook.calendar import business_calendar


@dataclass
class Step:
    """A step being taken. `track` is still in the state that the step leaves."""

    stamp: Stamp
    case: Case
    track: Case | Motion
    part: Part
    given: Submission
    details: dict[str, Any]
    opened: Motion | None = None


def _classify(step: Step) -> None:
    infraction = chargeable(step.case.agent, step.case.deadline, step.given.infraction)
    step.case.infraction, step.case.type = infraction.code, infraction.type


@article("612.02")
def _exempt(step: Step) -> None:
    infraction = infraction_on(step.case.deadline, step.case.infraction)
    if step.given.ground == "612.02" and not infraction.about_information:
        raise Refusal(
            "not_exempt", _("Force majeure excuses only a failure to give information (article 612.02).")
        )


def _state_facts(step: Step) -> None:
    step.case.facts = step.given.text.strip()


def _fix_measure(step: Step) -> None:
    step.details |= measures.create_measure(step.case)


def _warn(step: Step) -> None:
    _state_facts(step)
    _fix_measure(step)


def _serve(step: Step) -> None:
    if step.track.state in {"imposed", "executing"}:
        measures.serve(step.stamp, step.case)
    elif step.track.state == "reconsidered":
        measures.serve_reconsideration(step.stamp, step.case)


def _pay(step: Step) -> None:
    measures.pay(step.stamp, step.case.measure, step.given.amount)
    step.details["amount"] = step.given.amount
    payments.tell_agent(step.stamp, step.case, payments.FINE, step.given.amount)


def _modify_fine(step: Step) -> None:
    step.case.measure.days = step.given.days
    step.case.measure.save()


def _revoke_fine(step: Step) -> None:
    step.case.measure.revoked = True
    step.case.measure.save()


def _refund(step: Step) -> None:
    step.details |= measures.refund(step.stamp, step.case.measure, Fraction(step.given.rate) / 100)
    payments.tell_agent(step.stamp, step.case, "refund", step.details["amount"] + step.details["interest"])


def _seat_panel(step: Step) -> None:
    step.details["panel"] = seats.seat_panel(step.stamp, step.case, step.given.chair, step.given.people)


def _designate(step: Step) -> None:
    step.details["people"] = seats.designate(step.case, step.part, step.given.people)


def _extend(step: Step) -> None:
    ends = local(step.case.due_at or step.stamp.at).date()
    step.case.due_at = instant(business_calendar().add(ends, step.given.term), time.max)


def _uphold(step: Step) -> None:
    step.case.acquitted = False


def _acquit(step: Step) -> None:
    step.case.acquitted, step.case.days = True, 0


def _new_motion(step: Step, **fields: Any) -> Motion:
    return Motion.objects.create(case=step.case, number=len(step.case.motions.all()) + 1, **fields)


def _offer_evidence(step: Step) -> None:
    step.opened = _new_motion(step, state="offered", offeror=step.part)


def _ask_agent(step: Step) -> None:
    step.opened = _new_motion(step, state="asked", term=step.given.term)


@article("633")
def _defend(step: Step) -> None:
    if "reserved" in step.details:
        _new_motion(step, state="reserved")


def _fix_term(step: Step) -> None:
    assert isinstance(step.track, Motion)
    step.track.term = step.given.term


@article("626")
def _lapse(step: Step) -> None:
    track = step.track
    if isinstance(track, Motion) and track.state == "answering" and track.due_at:
        evidence = [(gettext_noop("Requirement not met in case"), step.case.number)]
        key = f"cooperation/{step.case.number}/{track.number}"
        propose(step.stamp, step.case.agent, "604.VI", local(track.due_at).date(), key=key, evidence=evidence)


def _tell_board(step: Step) -> None:
    step.case.known_to_board = True


def _record_costs(step: Step) -> None:
    step.details["amount"] = costs.collect(step.stamp, step.case)
    payments.tell_agent(step.stamp, step.case, payments.COSTS, step.case.costs)


def _disburse_costs(step: Step) -> None:
    step.details["amount"] = costs.disburse(step.stamp, step.case)


@article("653")
def _publish(step: Step) -> None:
    case = step.case
    case.published_at, case.privileged = step.stamp.at, step.given.privileged
    step.details["privileged"] = case.privileged
    message = gettext_noop("The resolution of case %(number)s, concerning %(agent)s, was published.")
    values = {"number": case.number, "agent": case.agent, "link": links.RESOLUTIONS}
    notify(step.stamp, Topic.RULES, "resolution.published", THE_MARKET, message, **values)


EFFECTS: dict[str, Callable[[Step], None]] = {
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
    "defend": _defend,
    "fix_term": _fix_term,
    "lapse": _lapse,
    "notify_review": _tell_board,
    "submit_to_board": _tell_board,
    "record_costs": _record_costs,
    "disburse_costs": _disburse_costs,
    "publish": _publish,
}
