"""Who may know of a case, and how much of its file they may read."""

from django.db.models import Q, QuerySet
from django.utils.functional import cached_property

from ccvportal.common.articles import article
from ccvportal.common.models import User
from ccvportal.common.roles import STAFF_ROLES, Role
from ccvportal.discipline.cases.stages import ENDED, Part
from ccvportal.discipline.models import Case, Conflict, Entry

JUDGES = frozenset({Part.COMMITTEE, Part.CHAIR, Part.PANELLIST, Part.BOARD})
WHOLE_FILE = frozenset(
    {Part.DIRECTOR, Part.OFFICER, Part.COMMITTEE, Part.CHAIR, Part.PANELLIST, Part.DESIGNEE}
)
# These read one document each, and never learn where the case stands.
ONLOOKERS = frozenset({Part.COMPLAINANT, Part.AUDIT_COMMITTEE})
KNOW_COMPLAINANT = WHOLE_FILE | {Part.COMPLAINANT}
RESOLUTIONS = ("notify_resolution", "notify_review")
_OFFICES = {
    Role.DIRECTOR_GENERAL: Part.DIRECTOR,
    Role.PROCESS_OFFICER: Part.OFFICER,
    Role.COMMITTEE: Part.COMMITTEE,
}


class Reader:
    """One user, and what they may know and read of each case."""

    def __init__(self, user: User) -> None:
        self.user = user
        membership = getattr(user, "membership", None)
        self.agent_id = membership.agent_id if membership else None
        self.represents = self.agent_id if user.has_role(Role.SIGNATORY) else None

    @cached_property
    def conflicts(self) -> set[int]:
        return set(Conflict.objects.filter(user=self.user).values_list("agent_id", flat=True))

    @article("511", "625", "634", "637")
    def parts(self, case: Case) -> set[Part]:
        held = {part for role, part in _OFFICES.items() if self._is_staff(role)}
        seats = (Part(seat.part) for seat in case.seats.all() if seat.user_id == self.user.pk)
        held |= {part for part in seats if self._keeps_seat(part, case)}
        if case.known_to_board and self._is_staff(Role.BOARD):
            held.add(Part.BOARD)
        if case.known_to_auditors and self._is_staff(Role.AUDITOR):
            held.add(Part.AUDIT_COMMITTEE)
        if self.represents and self.represents == case.agent_id and case.known_to_agent:
            held.add(Part.DEFENDANT)
        if self.represents and self.represents == case.complainant_id:
            held.add(Part.COMPLAINANT)
        # Nobody judges an agent with which they have a conflict, or a case that they prosecute.
        if case.agent_id in self.conflicts or Part.DIRECTOR in held:
            held -= JUDGES
        return held

    def _is_staff(self, *roles: Role) -> bool:
        return self.agent_id is None and self.user.has_role(*roles)

    def _keeps_seat(self, part: Part, case: Case) -> bool:
        if part is Part.DELEGATE:
            return self.agent_id == case.agent_id
        return self._is_staff(*(STAFF_ROLES if part is Part.DESIGNEE else [Role.PANEL]))

    def may_have_a_part(self) -> Q:
        """Narrows the cases as far as a query can. Only ``parts`` says whether the user may know of one."""
        if self._is_staff(*_OFFICES):
            return Q()
        mine = Q(seats__user=self.user)
        mine |= Q(agent=self.represents) | Q(complainant=self.represents) if self.represents else Q()
        mine |= Q(known_to_board=True) if self._is_staff(Role.BOARD) else Q()
        mine |= Q(known_to_auditors=True) if self._is_staff(Role.AUDITOR) else Q()
        return Q(pk__in=Case.objects.filter(mine).values("pk"))

    def cases(self, where: Q | None = None) -> list[Case]:
        """The cases in which this user has a part, newest first."""
        rows = with_tracks().filter(where or Q(), self.may_have_a_part())
        return [case for case in rows.order_by("-id") if self.parts(case)]

    def find(self, number: str) -> Case | None:
        """The case with this number. None both if there is none and if this user may not know of it."""
        case = with_tracks().filter(number=number).first()
        return case if case and self.parts(case) else None

    def follows(self, case: Case) -> bool:
        """Whether this user may see where the case stands."""
        return is_public(case) or bool(self.parts(case) - ONLOOKERS)

    @article("511", "624", "625")
    def state_of(self, case: Case) -> str:
        """Where a case stands for this user.

        A complainant learns that its complaint was turned down or that the matter has ended, never how.
        """
        if self.follows(case):
            return case.state
        if Part.COMPLAINANT not in self.parts(case):
            return "reported"
        if case.state not in ENDED:
            return "complained"
        return "dismissed" if case.entries.filter(action__in=["discard", "dismiss"]).exists() else "final"

    def reads_all(self, case: Case) -> bool:
        return is_public(case) or bool(self.parts(case) & WHOLE_FILE)

    def entries(self, case: Case) -> list[Entry]:
        parts, everything = self.parts(case), self.reads_all(case)
        return [
            entry if parts & KNOW_COMPLAINANT else _without_informer(entry)
            for entry in case.entries.select_related("document")
            if everything
            or (entry.to_agent and parts & {Part.DEFENDANT, Part.DELEGATE})
            or (entry.kind.to_board and Part.BOARD in parts)
            or (entry.kind.to_auditors and Part.AUDIT_COMMITTEE in parts)
            or (entry.kind.to_complainant and Part.COMPLAINANT in parts)
        ]


def with_tracks() -> QuerySet[Case]:
    """Every case, with what is needed to tell where it and its motions stand."""
    return Case.objects.select_related("agent", "measure", "filing").prefetch_related("seats", "motions")


def _without_informer(entry: Entry) -> Entry:
    """Who complained or proposed is kept from outsiders, even in a published file. Nothing is saved."""
    if entry.action in {"complain", "propose"}:
        entry.actor = entry.actor_name = ""
    return entry


def is_public(case: Case) -> bool:
    return case.published_at is not None and not case.privileged


@article("653")
def public_entries(case: Case) -> list[Entry]:
    """The entries that anybody may read: once published, all, or a privileged file's resolutions."""
    entries = case.entries.select_related("document") if case.published_at else case.entries.none()
    return [*map(_without_informer, entries.filter(action__in=RESOLUTIONS) if case.privileged else entries)]
