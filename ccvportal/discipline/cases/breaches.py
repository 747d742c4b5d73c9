"""Opening a case. The system and staff only propose, and an agent only complains (511, 623)."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.documents import store_upload
from ccvportal.common.lock import locked
from ccvportal.common.models import Document
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.case_file import notify_discreetly, write_entry
from ccvportal.discipline.cases.numbers import discreet_number
from ccvportal.discipline.cases.procedure import UNCLASSIFIED
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.models import Case
from ccvportal.discipline.sanctions.infractions import chargeable, infraction_on
from ccvportal.discipline.texts import required_text
from ccvportal.rulebook.business_days import require_known_year
from ccvportal.rulebook.date_checks import require_past

Evidence = Sequence[tuple[str, object]]


def _open(stamp: Stamp, code: str, key: str = "", document: Document | None = None, **fields: Any) -> Case:
    about = f"{fields['agent'].code}/{key}/{stamp.actor}"
    number = discreet_number(stamp, about, lambda new: Case.objects.filter(number=new).exists())
    complaint = fields["origin"] == Case.Origin.COMPLAINT
    case = Case.objects.create(
        number=number,
        key=key or number,
        infraction=code,
        type=infraction_on(fields["deadline"], code).type if code else UNCLASSIFIED,
        state="complained" if complaint else "proposed",
        **fields,
    )
    write_entry(
        stamp,
        case,
        part=Part.COMPLAINANT if complaint else "",
        action="complain" if complaint else "propose",
        article="623.II" if complaint else "623.I",
        target=case.state,
        text=case.facts,
        document=document,
    )
    notify_discreetly(stamp, Role.DIRECTOR_GENERAL)
    return case


@article("623.I")
@locked
def propose(
    stamp: Stamp, agent: Agent, code: str, deadline: date, *, key: str, evidence: Evidence = (), **fields: Any
) -> Case:
    """Propose what the system detected, once for each `key`.

    With no `code`, the director general chooses one. Mark the labels of `evidence` with `gettext_noop`.
    """
    shown = [[label, str(value)] for label, value in evidence]
    return Case.objects.filter(key=key).first() or _open(
        stamp,
        code,
        key,
        agent=agent,
        deadline=deadline,
        origin=Case.Origin.DETECTED,
        evidence=shown,
        **fields,
    )


@article("623", "624")
@locked
def put_forward(
    stamp: Stamp,
    agent: Agent,
    code: str,
    day: date,
    facts: str,
    upload: "File[bytes] | None" = None,
    *,
    complainant: Agent | None = None,
) -> Case:
    """Open a case for a breach that staff came to know of, or for another agent's complaint."""
    require_known_year(day.year)
    require_past(stamp, day)
    if complainant == agent:
        raise Refusal("own_complaint", _("An agent cannot bring a complaint against itself (article 623)."))
    if code:
        chargeable(agent, day, code)
    return _open(
        stamp,
        code,
        agent=agent,
        deadline=day,
        facts=required_text(facts, "624" if complainant else "511"),
        origin=Case.Origin.COMPLAINT if complainant else Case.Origin.STAFF,
        complainant=complainant,
        document=store_upload(stamp, upload) if upload else None,
    )
