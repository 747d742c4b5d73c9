"""The catalogue in force, with the Risk Committee's additions (601, 604.05)."""

from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import ALL_AGENTS, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.terms import CATALOGUE_NOTICE
from ccvportal.discipline.models import AddedInfraction
from ccvportal.discipline.sanctions.catalogue import BANDS, INFRACTIONS, Infraction, MeasureType, in_force
from ccvportal.discipline.surveillance.duties import DUTIES, LIMIT_CORRECTION, escalations_under
from ccvportal.discipline.texts import required_text
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import require_notice

# These infractions follow only from an earlier measure (611.01).
# Article 6012 has other grounds for 604.03 as well.
SECOND_MEASURES = {code for duty in DUTIES.values() for code, _term in escalations_under(duty).values()} - {
    "604.03"
} | {LIMIT_CORRECTION.late}


def catalogue(day: date) -> dict[str, Infraction]:
    return in_force(day, [*INFRACTIONS, *(row.as_rule() for row in AddedInfraction.objects.order_by("id"))])


@article("601")
def infraction_on(day: date, code: str) -> Infraction:
    if found := in_force(day).get(code) or catalogue(day).get(code):
        return found
    message = _(
        "The catalogue had no infraction %(code)s on %(day)s, and only those in it count (article 601)."
    )
    raise Refusal("unknown_infraction", message % {"code": code, "day": day})


def chargeable(agent: Agent, day: date, code: str) -> Infraction:
    """An infraction that a person may put forward against this agent."""
    infraction = infraction_on(day, code)
    if code in SECOND_MEASURES:
        message = _(
            "%(code)s follows only from a first measure (article 611.01). It is proposed by itself when "
            "the additional term ends."
        )
        raise Refusal("needs_first_measure", message % {"code": code})
    if infraction.clearing_only and not agent.clears:
        raise Refusal(
            "not_applicable", _("Article %(code)s applies only to clearing agents.") % {"code": code}
        )
    return infraction


@article("607.01")
def check_fine(infraction: Infraction, days: int) -> None:
    if infraction.minimum <= days <= infraction.maximum:
        return
    if infraction.fined:
        message = _("The fine for %(code)s is from %(minimum)s to %(maximum)s days (article 607.01).")
    else:
        message = _("Article %(code)s carries no fine. Leave the days empty.")
    values = {
        "code": infraction.code,
        "minimum": f"{infraction.minimum:,}",
        "maximum": f"{infraction.maximum:,}",
    }
    raise Refusal("fine_out_of_range", message % values)


def _check_band(kind: MeasureType, minimum: int, maximum: int) -> None:
    bands = [band for band in BANDS.values() if band[0] == kind]
    if not bands:
        raise Refusal("unknown_measure_type", _("A measure is of type A, B, C or D (article 604.05)."))
    lowest, highest = bands[0][1], bands[-1][2]
    if not lowest <= minimum <= maximum <= highest:
        message = _(
            "The fine of a type %(type)s measure lies from %(lowest)s to %(highest)s days (article 604.05)."
        )
        raise Refusal("fine_out_of_range", message % {"type": kind, "lowest": lowest, "highest": highest})


def next_code() -> str:
    return f"604.05.{AddedInfraction.objects.count() + 1}"


@article("604.05")
@locked
def add_infraction(
    stamp: Stamp,
    *,
    norm: str,
    description: str,
    kind: MeasureType,
    minimum: int,
    maximum: int,
    effective_from: date,
) -> AddedInfraction:
    _check_band(kind, minimum, maximum)
    require_notice(effective_from, CATALOGUE_NOTICE.last_day(stamp.day, business_calendar()))
    added = AddedInfraction.objects.create(
        code=next_code(),
        type=kind,
        minimum=minimum,
        maximum=maximum,
        norm=required_text(norm, "604.05", longest=100),
        description=required_text(description, "604.05", longest=300),
        effective_from=effective_from,
        announced_at=stamp.at,
        author=stamp.actor,
    )
    audit.record(stamp, "infraction.add", added.code, type=kind, norm=norm, effective_from=effective_from)
    message = gettext_noop("From %(day)s, %(code)s is a type %(type)s infraction: %(description)s")
    values = {"day": effective_from, "code": added.code, "type": kind, "description": added.description}
    notify(stamp, Topic.RULES, "infraction.added", [ALL_AGENTS, Role.DIRECTOR_GENERAL], message, **values)
    return added
