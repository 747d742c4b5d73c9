"""A market of two agents, everybody who has a part in a case, and short ways to move a case along."""

from datetime import date, time

from django.core.files.base import ContentFile

from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.models import User
from ccvportal.common.roles import Role
from ccvportal.discipline.cases import breaches, proceedings
from ccvportal.discipline.cases.confidentiality import with_tracks
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.surveillance.watch import survey
from ccvportal.rulebook.calendar import business_calendar
from tests import builders
from tests.builders import stamp
from tests.refusals import refusal_of

STAFF = {
    "director": Role.DIRECTOR_GENERAL,
    "officer": Role.PROCESS_OFFICER,
    "committee": Role.COMMITTEE,
    "chair": Role.PANEL,
    "second": Role.PANEL,
    "third": Role.PANEL,
    "fourth": Role.PANEL,
    "board": Role.BOARD,
    "operations": Role.OPERATIONS,
    "risk": Role.RISK,
    "auditor": Role.AUDITOR,
    "administrator": Role.CCV_ADMINISTRATOR,
    "authority": Role.AUTHORITY,
}
PANEL = {"chair": "chair", "people": ["second", "third"]}
# The steps that take a type C or D case from its proposal to each state, and who takes them.
TO_DEFENCE = "director:report committee:open_procedure director:charge officer:summon alfa:acknowledge"
TO_STUDY = f"{TO_DEFENCE} alfa:defend committee:appoint_panel"
TO_DELIBERATION = f"{TO_STUDY} chair:close_study alfa:acknowledge lapse"
TO_REVIEWABLE = f"{TO_DELIBERATION} chair:resolve officer:notify_resolution alfa:acknowledge"
TO_PUBLISH = f"{TO_REVIEWABLE} lapse director:submit_to_board board:ratify director:execute alfa:acknowledge"
TO_SERVED = "director:report committee:confirm director:impose alfa:acknowledge"


def pdf(name="evidence.pdf"):
    return ContentFile(b"%PDF-1.4 " + name.encode(), name=name)


def refused(code, call, *args, **kwargs):
    refusal = refusal_of(call, *args, **kwargs)
    assert refusal.code == code, refusal.message
    return refusal.message


def openings(first, last=None):
    for day in business_calendar().days(date.fromisoformat(first), date.fromisoformat(last or first)):
        survey(Stamp(instant(day, time(8))))


class Court:
    def __init__(self, mode="replay", start="2025-03-03 07:00"):
        builders.install(mode, start)
        self.alfa, self.beta = builders.agent("ALFA"), builders.agent("BETA")
        self.users = {name: builders.user(name, role) for name, role in STAFF.items()}
        self.users["alfa"] = builders.user("alfa", Role.SIGNATORY, agent=self.alfa)
        self.users["clerk"] = builders.user("clerk", Role.OPERATOR, agent=self.alfa)
        self.users["beta"] = builders.user("beta", Role.SIGNATORY, agent=self.beta)
        self.now = builders.at("2025-03-03 10:00")

    def open(self, code, day="2025-02-28"):
        key = f"check/{with_tracks().count()}"
        self.number = breaches.propose(
            Stamp(self.now), self.alfa, code, date.fromisoformat(day), key=key
        ).number
        return self

    def complain(self, code):
        said = stamp(actor="beta"), self.alfa, code, date(2025, 2, 28), "What happened"
        self.number = breaches.put_forward(*said, complainant=self.beta).number
        return self

    @property
    def case(self):
        return with_tracks().get(number=self.number)

    def complete(self, **fields):
        """A submission that every action accepts: the lowest fine, and whatever is owed."""
        case = self.case
        defaults = {
            "text": "Grounds",
            "upload": pdf(),
            "days": {"B": 50, "C": 5001}.get(case.type, 0),
            "amount": case.imposed.outstanding if case.imposed else 0,
            "infraction": "604.03",
            "ground": "612.01",
            "place": "person",
            "term": 5,
            **dict.fromkeys(["receiver", "signer", "position", "address"], "Given"),
        }
        return defaults | fields

    def do(self, who, action, at=None, track=None, **fields):
        self.now = builders.at(at) if at else self.now
        fields = (PANEL if action.endswith("_panel") else {}) | fields
        user = User.objects.get(username=who)
        given = Submission(**self.complete(**fields))
        return proceedings.act(Stamp(self.now, who), user, self.number, action, given, track)

    def lapse(self):
        """Go to the first working morning after the earliest running term."""
        case = self.case
        ends = min(track.due_at for track in [case, *case.motions.all()] if track.due_at)
        self.now = instant(business_calendar().add(local(ends).date(), 1), time(10))
        return proceedings.lapse_terms(Stamp(self.now))

    def run(self, steps):
        for step in steps.split():
            if step == "lapse":
                self.lapse()
            elif step == "alfa:reserve":
                self.do("alfa", "defend", reserved="The custodian's log")
            else:
                self.do(*step.split(":"))
        return self
