"""Writing to a case's file, and telling whoever is next, without giving the case away (625, 652)."""

from typing import Any

from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.seals import add_seal, sealed_text
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.models import Case, Entry, Motion

CONFIDENTIAL = "confidential"
WAITING = gettext_noop("A confidential matter awaits you in the discipline inbox.")
PRESSING = gettext_noop("A term in the discipline inbox ends today or has passed.")
ROLES = {
    Part.DIRECTOR: Role.DIRECTOR_GENERAL,
    Part.OFFICER: Role.PROCESS_OFFICER,
    Part.COMMITTEE: Role.COMMITTEE,
    Part.CHAIR: Role.PANEL,
    Part.PANELLIST: Role.PANEL,
    Part.BOARD: Role.BOARD,
    Part.AUDIT_COMMITTEE: Role.AUDITOR,
}


@article("652")
def write_entry(stamp: Stamp, case: Case, **fields: Any) -> Entry:
    entry = Entry.objects.create(
        case=case,
        number=Entry.objects.filter(case=case).count() + 1,
        at=stamp.at,
        actor=stamp.actor,
        **fields,
    )
    add_seal(entry)
    return entry


def seal(entry: Entry) -> str:
    """The keyed hash that version 1.0.0 wrote to the audit log for each entry, as `CONFIDENTIAL`."""
    return salted_hmac("discipline.entry", sealed_text(entry), algorithm="sha256").hexdigest()


def actual_part(part: Part, track: Case | Motion) -> Part:
    """The real party, the agent or the director general, behind a motion's offeror or its counterparty.

    Any other part is returned as it is.
    """
    if not isinstance(track, Motion) or part not in {Part.OFFEROR, Part.COUNTERPARTY}:
        return part
    by_agent = track.offeror == Part.DEFENDANT
    return Part.DEFENDANT if by_agent == (part is Part.OFFEROR) else Part.DIRECTOR


def turn(track: Case | Motion) -> Part | None:
    """The part that must act next in a case or a motion, if it has not ended."""
    return actual_part(track.stage.turn, track) if track.stage.turn else None


def addressee(case: Case, part: Part) -> str:
    if part is Part.COMPLAINANT and case.complainant:
        return case.complainant.code
    return ROLES.get(part) or case.agent.code


@article("652")
def notify_discreetly(stamp: Stamp, to: str | list[str], message: str = WAITING) -> None:
    """Tell people that something awaits them.

    Notices travel by mail and reach everybody in a role, so they name no case, agent or infraction.
    """
    kind = "discipline.waiting" if message == WAITING else "discipline.pressing"
    notify(stamp, Topic.SANCTIONS, kind, to, message, link=links.DISCIPLINE)
