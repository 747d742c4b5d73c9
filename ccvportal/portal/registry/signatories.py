"""Which of an agent's signatories the CCV has accredited, and the warnings about those that it has not."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Accreditation, Agent
from ccvportal.agents.signatories import may_sign, not_on_file, signatories_of
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.portal.registry import commands
from ccvportal.portal.registry.forms import ReasonForm
from ccvportal.portal.registry.member_file import InAFile, OfAgent
from ccvportal.portal.registry.roles import DIRECTOR, KEEPERS, SIGNATORIES
from ccvportal.registry import accreditation
from ccvportal.registry.models import Officer
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Code, Flag, Instant, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link
from ccvportal.web.viewer import AGENTS

STATES = {
    "accredited": pgettext_lazy("signatory", "Accredited"),
    "not_on_file": pgettext_lazy("signatory", "Not accredited"),
}


@dataclass(frozen=True)
class Signatory:
    user: User
    accreditation: Accreditation | None
    officer: Officer | None


class Signatories(OfAgent, Listing[Signatory, Agent]):
    name = "signatories"
    path = "agents/<str:code>/signatories/"
    title = _("Users who sign")
    lede = _("CCV operations accredits each of them as one of the representatives on file.")
    owner = SCOPED
    empty = _("No user has the signatory's role.")
    api_fields = [
        Code("user", _("User"), "user__username"),
        Text("name", _("Full name"), lambda row: row.user.get_full_name()),
        Status(
            "status",
            _("Status"),
            lambda row: "accredited" if row.officer else "not_on_file",
            choices=STATES,
            tones={"accredited": "good", "not_on_file": "warn"},
        ),
        Text("officer", _("Accredited as"), "officer__name"),
        Choice("capacity", _("Capacity"), "officer__capacity", choices=Officer.Capacity),
        Instant("accredited_at", _("From"), "accreditation__accredited_at"),
        Flag("may_sign", _("Can sign"), lambda row: may_sign(row.user, clock.now())),
    ]

    def rows(self) -> list[Signatory]:
        officers = {officer.number: officer for officer in self.object.officers.all()}
        held = {
            user: accreditation.standing().filter(user=user).first() for user in signatories_of(self.object)
        }
        return [
            Signatory(user, row, officers.get(row.officer) if row else None) for user, row in held.items()
        ]

    def row_buttons(self, row: Signatory) -> Iterable[Link]:
        values = {"user": row.user.username}
        if accreditation.unclaimed_officers(self.object).exists():
            yield Link("accredit-signatory", values, _("Accredit"))
        elif not row.officer:
            yield Link("add-officer")
        if row.accreditation:
            yield Link("end-accreditation", values)


class _OfSignatory(InAFile[User], Action[User]):
    roles = KEEPERS

    def load(self) -> User:
        for user in signatories_of(self.member()):
            if user.username == self.kwargs["user"]:
                return user
        raise Http404

    def facts(self) -> Facts:
        return commands.signatory_facts(self.object)


class OfficerField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.name} · {obj.get_capacity_display()}"


class AccreditationForm(forms.Form):
    officer = OfficerField(Officer.objects.none(), to_field_name="number", label=_("Accredited as"))


class Accredit(_OfSignatory):
    name = "accredit-signatory"
    path = "agents/<str:code>/signatories/<str:user>/accredit/"
    title = _("Accredit a signatory")
    lede = _("Check that this user is that person, and read the power of attorney (articles 206 and 214).")
    form_class = AccreditationForm
    second_person = True
    approvers = KEEPERS | DIRECTOR

    def available(self) -> bool:
        return accreditation.unclaimed_officers(self.member()).exists()

    def adjust(self, form: Any) -> None:
        form.fields["officer"].queryset = accreditation.unclaimed_officers(self.member())

    def command(self, data: dict[str, Any]) -> commands.Accredit:
        return commands.Accredit(self.object, data["officer"])


class EndAccreditation(_OfSignatory):
    name = "end-accreditation"
    path = "agents/<str:code>/signatories/<str:user>/end/"
    title = _("Stop this user signing")
    form_class = ReasonForm
    button_style = "danger"

    def available(self) -> bool:
        return accreditation.standing().filter(user=self.object).exists()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        accreditation.end_accreditation(stamp, self.object, data["reason"])
        return commands.file_changed(self.viewer, self.member(), _("The agent has been told."))


class _NotOnFile(Card):
    template = "registry/not_on_file.html"
    order = 85

    def context(self) -> dict[str, Any] | None:
        users = not_on_file(clock.now(), self.viewer.agent)
        return {"signatories": users} if users else None


class OwnNotOnFile(_NotOnFile):
    name = "own-signatories-not-on-file"
    place = Place.TODAY_SIDE
    roles = AGENTS


class AllNotOnFile(_NotOnFile):
    name = "signatories-not-on-file"
    place = Place.CONSOLE_SIDE
    roles = KEEPERS | DIRECTOR


class CannotSign(Card):
    name = "cannot-sign"
    place = Place.BANNER
    roles = SIGNATORIES
    template = "registry/cannot_sign.html"

    def context(self) -> dict[str, Any] | None:
        return {} if self.viewer.user and not may_sign(self.viewer.user, clock.now()) else None
