"""The public register (article 204), and staff's list of agents."""

from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.portal.registry.roles import STAFF_READERS
from ccvportal.registry.models import Departure
from ccvportal.registry.register import Entry, State, entries, public_register
from ccvportal.web.columns import Choice, Code, Day, Status, Text, Texts
from ccvportal.web.filters import choice_filter, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import PUBLIC

TONES = {State.ACTIVE: "good", State.STARTING: "info", State.SUSPENDED: "warn", State.DEFAULTED: "bad"}
NAME = Text("name", _("Corporate name"))
KIND = Choice("kind", _("Kind of agent"), choices=Agent.Kind)
STATE = Status("state", _("Status"), choices=State, tones=TONES)
SPONSORS = Texts("clearing_agents", _("Its clearing agents, in order"), sort=False)
DATES = [
    Day("authorised_on", _("Authorised on")),
    Day("starts_on", _("Starts on")),
    Day("ends_on", _("Removed on")),
    Choice("end_reason", _("Reason for removal"), choices=Departure.Kind),
]


class Register(Listing):
    lede = _("The public register of article 204. Limits are confidential (309) and are not shown.")
    roles = PUBLIC
    tabs = ("register", "register-non-clearing")
    empty = _("No agent of this kind has been admitted.")


class ClearingRegister(Register):
    name = "register"
    path = "public/register/"
    title = _("Clearing agents")
    nav = Nav(Section.PUBLIC, 10, _("Register of agents"))
    api_fields = [Code("code", _("Code")), NAME, KIND, STATE, Text("share", _("Share of the CCV")), *DATES]

    def rows(self) -> list[Entry]:
        return public_register(clock.today(), clearing=True)


class NonClearingRegister(Register):
    name = "register-non-clearing"
    path = "public/register/non-clearing/"
    title = _("Non-clearing agents")
    api_fields = [Code("code", _("Code")), NAME, STATE, SPONSORS, *DATES]

    def rows(self) -> list[Entry]:
        return public_register(clock.today(), clearing=False)


class Agents(Listing[Entry]):
    name = "agents"
    path = "agents/"
    title = _("Agents")
    roles = STAFF_READERS
    nav = Nav(Section.MEMBERS, 10)
    buttons = ("new-application",)
    empty = _("There are no agents yet. Record an application, or load the agents' file.")
    filters = {
        "name": text_filter("name", _("Corporate name")),
        "kind": choice_filter("kind", _("Kind of agent"), Agent.Kind),
        "state": choice_filter("state", _("Status"), State),
    }
    api_fields = [
        Code("code", _("Code")),
        NAME,
        KIND,
        STATE,
        SPONSORS,
        *DATES[1:3],
    ]
    columns = show_all(links={"code": lambda entry: url("agent", code=entry.code)})

    def rows(self) -> list[Entry]:
        return list(entries(clock.today()).values())
