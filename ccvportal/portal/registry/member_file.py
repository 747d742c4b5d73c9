"""An agent's page: its entry, officers, accounts, contracts and departure."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common import clock, documents
from ccvportal.custody.models import DepositoryAccounts
from ccvportal.portal.registry.register import DATES, KIND, NAME, STATE
from ccvportal.portal.registry.roles import FILE_READERS
from ccvportal.registry.departures import departure_of, obstacles
from ccvportal.registry.limit_requests import current_limit
from ccvportal.registry.member_file import accounts_on, profile_of
from ccvportal.registry.models import Departure, Officer
from ccvportal.registry.register import entries
from ccvportal.web.columns import Choice, Code, Day, Flag, Money, Status, Text, Texts
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Download, Page, Record
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import Link, Nav, Object, Route, Section, Words, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, Viewer

USE = {
    "in_use": pgettext_lazy("accounts", "In use"),
    "announced": pgettext_lazy("accounts", "Announced"),
    "replaced": pgettext_lazy("accounts", "Replaced"),
}


class InAFile(Route[Object]):
    """A route within a member's file, which not even the member's clearing agent may read."""

    roles = FILE_READERS
    parent = "agent"

    def member(self) -> Agent:
        return self.viewer.find(Agent.objects, "pk", own_only=True, code=self.kwargs["code"])


class OfAgent(InAFile[Agent]):
    def load(self) -> Agent:
        return self.member()


class MyFile(Route):
    name = "my-file"
    path = "my-file/"
    title = _("Our file")
    roles = AGENTS
    nav = Nav(Section.MEMBERS, 10, leads_to="agent")
    api = False

    def respond(self) -> HttpResponseBase:
        self.open()
        return redirect(url("agent", code=str(self.viewer.agent)))


class AgentPage(InAFile[Record], Page[Record]):
    name = "agent"
    path = "agents/<str:code>/"
    title = _("Agent's file")
    parent = "agents"
    template = "registry/agent.html"
    buttons = ("change-details", "add-officer", "notify-accounts", "amend-entry")
    api_fields = [
        Code("code", _("Code")),
        NAME,
        KIND,
        STATE,
        Code("rfc", "RFC", "profile__rfc"),
        Code("lei", "LEI", "profile__lei"),
        Text("address", _("Tax address"), "profile__address"),
        Text("phone", _("Telephone"), "profile__phone"),
        Text("email", _("Contact email"), "profile__email"),
        Flag("in_group", _("It belongs to a financial group")),
        Text("share", _("Share of the CCV")),
        Money("limit", _("The CCV's limit for it")),
        *DATES,
        Choice("departure", _("Departure under way"), "departure__kind", choices=Departure.Kind),
        Texts("obstacles", _("Still open")),
    ]
    fields = show_all(without=["departure", "obstacles"])

    def load(self) -> Record:
        agent, now = self.member(), clock.now()
        departure = departure_of(agent)
        self.application = agent.applications.order_by("id").last()
        return {
            **vars(entries(now.date())[agent.code]),
            "profile": profile_of(agent),
            "in_group": agent.in_group,
            "limit": current_limit(agent, now) if agent.clears else None,
            "departure": departure,
            "obstacles": [each.text for each in obstacles(agent, now.date())] if departure else [],
            "application": self.application,
        }

    def heading(self) -> Words:
        return str(self.object["name"])

    def get_buttons(self) -> Iterable[str | Link]:
        application = self.application
        return [
            *self.buttons,
            *([Link("application", {"number": application.number})] if application else []),
        ]


class Officers(OfAgent, Listing[Officer, Agent]):
    name = "officers"
    path = "agents/<str:code>/officers/"
    title = _("Legal representatives and signatories")
    owner = SCOPED
    buttons = ("add-officer",)
    empty = _("Nobody is on file. Notices are served on a legal representative, so add one.")
    api_fields = [
        Code("number", _("Number")),
        Text("name", _("Full name")),
        Text("post", _("Job title")),
        Choice("capacity", _("Capacity"), choices=Officer.Capacity),
        Day("starts_on", _("From")),
        Day("ends_on", _("Ended on")),
    ]

    def rows(self) -> Iterable[Officer]:
        return self.object.officers.all()

    def row_buttons(self, row: Officer) -> Iterable[Link]:
        if row.document_id:
            yield Link("officer-powers", {"number": row.number})
        if row.ends_on is None:
            yield Link("remove-officer", {"number": row.number})


class OfOfficer(InAFile[Officer]):
    def load(self) -> Officer:
        return get_object_or_404(self.member().officers, number=self.kwargs["number"])


class OfficerPowers(OfOfficer, Download[Officer]):
    name = "officer-powers"
    path = "agents/<str:code>/officers/<str:number>/powers/"
    title = _("Power of attorney")

    def file(self) -> HttpResponseBase:
        if self.object.document is None:
            raise Http404
        return documents.serve(
            self.object.document, allowed=self.viewer.sees(self.object.agent, own_only=True)
        )


def _use(row: DepositoryAccounts) -> str:
    today = clock.today()
    if row == accounts_on(row.agent, today):
        return "in_use"
    return (
        "announced" if row.starts_on > today and row == accounts_on(row.agent, row.starts_on) else "replaced"
    )


class Accounts(OfAgent, Listing[Any, Agent]):
    name = "depository-accounts"
    path = "agents/<str:code>/accounts/"
    title = _("Accounts at Indeval")
    owner = SCOPED
    buttons = ("notify-accounts",)
    empty = _("No accounts are on file.")
    api_fields = [
        Day("starts_on", _("Holds from")),
        Status("status", _("Status"), _use, choices=USE, tones={"in_use": "good", "announced": "info"}),
        Code("identifier", _("Identifier")),
        Code("folio", _("Folio")),
        Code("cash_account", _("Cash account")),
        Code("securities_account", _("Securities account")),
        Code("guarantee_account", _("Guarantee account")),
    ]

    def rows(self) -> Any:
        return self.object.depository_accounts.all()


class AgentFinder(Finder):
    name = "agents"
    title = _("Agents")
    roles = FILE_READERS

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        named = Q(code__icontains=text) | Q(name__icontains=text) | Q(profile__rfc__iexact=text)
        for agent in viewer.scope(Agent.objects.filter(named), "pk", own_only=True):
            yield Hit(agent.code, url("agent", code=agent.code), agent.name)
