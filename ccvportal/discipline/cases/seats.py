"""Who sits on a panel, who is designated to read a file, and who must stay out."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import STAFF_ROLES, Role
from ccvportal.common.words import by_count
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.models import Case, Conflict, Seat
from ccvportal.discipline.texts import required_text
from ccvportal.rulebook.parameters import parameters_on

JUDGING_ROLES = (Role.COMMITTEE, Role.PANEL, Role.BOARD)


def name_of(user: User) -> str:
    return user.get_full_name() or user.username


def staff(*roles: Role) -> list[User]:
    users = User.objects.filter(is_active=True, membership=None).order_by("username")
    return [user for user in users if user.has_role(*roles)]


def _unconflicted(users: list[User], case: Case) -> list[User]:
    barred = set(Conflict.objects.filter(agent__in=[case.agent_id]).values_list("user_id", flat=True))
    return [user for user in users if user.pk not in barred]


def panel_candidates(case: Case) -> list[User]:
    parties = (Role.DIRECTOR_GENERAL, Role.PROCESS_OFFICER)
    return [user for user in _unconflicted(staff(Role.PANEL), case) if not user.has_role(*parties)]


def designation_candidates(case: Case, by: Part) -> list[User]:
    if by is Part.DIRECTOR:
        return _unconflicted(staff(*STAFF_ROLES), case)
    return list(User.objects.filter(is_active=True, membership__agent=case.agent).order_by("username"))


def _chosen(names: Sequence[str], candidates: list[User], article: str) -> list[User]:
    by_name = {user.username: user for user in candidates}
    if strangers := [name for name in names if name not in by_name]:
        message = _(
            "%(name)s cannot be named here: they lack the role or have a conflict (article %(article)s)."
        )
        raise Refusal("not_eligible_to_sit", message % {"name": strangers[0], "article": article})
    return [by_name[name] for name in dict.fromkeys(names)]


@article("636")
def seat_panel(stamp: Stamp, case: Case, chair: str, members: Sequence[str]) -> list[str]:
    """Replace the panel, and return its members' names, the chair first."""
    panel = _chosen([required_text(chair, "636"), *members], panel_candidates(case), "636")
    if len(panel) < (size := parameters_on(stamp.day).integer("panel_size")):
        message = by_count(
            size,
            _("A panel needs at least 1 member (article 636)."),
            _("A panel needs at least %(size)s members (article 636)."),
        )
        raise Refusal("panel_too_small", message % {"size": size})
    Seat.objects.filter(case=case, part__in=[Part.CHAIR, Part.PANELLIST]).delete()
    Seat.objects.bulk_create(
        Seat(case=case, user=user, part=Part.PANELLIST if place else Part.CHAIR)
        for place, user in enumerate(panel)
    )
    return [name_of(user) for user in panel]


def designated_part(by: Part) -> Part:
    return Part.DESIGNEE if by is Part.DIRECTOR else Part.DELEGATE


def designate(case: Case, by: Part, names: Sequence[str]) -> list[str]:
    """Replace the list of those whom this party lets read the file."""
    people = _chosen(names, designation_candidates(case, by), "625" if by is Part.DIRECTOR else "634")
    Seat.objects.filter(case=case, part=designated_part(by)).delete()
    Seat.objects.bulk_create(Seat(case=case, user=user, part=designated_part(by)) for user in people)
    return [name_of(user) for user in people]


@locked
def declare_conflict(stamp: Stamp, user: User, agent: Agent, reason: str) -> Conflict:
    """Record a conflict of interest, after which this person neither reads nor decides that agent's cases."""
    if not user.has_role(*JUDGING_ROLES):
        raise Refusal(
            "not_eligible_to_sit", _("Only members of the committee, a panel or the board declare conflicts.")
        )
    values = {"reason": required_text(reason, "636"), "declared_at": stamp.at, "declared_by": stamp.actor}
    conflict, new = Conflict.objects.get_or_create(user=user, agent=agent, defaults=values)
    if new:
        # Naming the agent would hint that it has a case.
        audit.record(stamp, "conflict.declare", user.username)
    return conflict
