"""Something that a user does, declared once: a form on a page, and a POST in the API."""

from collections.abc import Collection
from typing import Any, ClassVar, cast, get_type_hints

from django import forms
from django.http import QueryDict

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.web.commands import Command, Done, Facts, not_available
from ccvportal.web.fields import fit
from ccvportal.web.routes import Object, Words
from ccvportal.web.screens import Columns, RecordRoute, show_all
from ccvportal.web.viewer import AGENTS, DESK, OPERATIONS, Roles, Viewer


class Action(RecordRoute[Object]):
    """A form and what it does. The API answers with the `api_fields` of the row in its `Done`."""

    screens = ("result",)
    form_class: ClassVar[type[forms.Form]] = forms.Form
    submit_label: ClassVar[Words] = ""
    result: ClassVar[Columns] = show_all()
    second_person: ClassVar[bool] = False
    approvers: ClassVar[Roles] = frozenset()
    # Only its requester and deciders may read the request. The audit log keeps nothing that was entered.
    confidential: ClassVar[bool] = False
    on_behalf: ClassVar[bool] = False
    # False for a calculation that changes nothing: no lock is taken, and a read-only token will do.
    writes: ClassVar[bool] = True
    # False where the service runs its own transactions, and must not be wrapped in one.
    atomic: ClassVar[bool] = True
    # True where it is called so often that its trips to the database count: see `books_lock`.
    few_trips: ClassVar[bool] = False
    # Show the `result` under the form, in place of going on to another page.
    stay: ClassVar[bool] = False
    # The `result` holds a secret, so it is shown once and never stored.
    secret: ClassVar[bool] = False
    # Its form starts from what is stored, and in the API an optional field that is left out stays as it is.
    edits: ClassVar[bool] = False
    # What an API request means by leaving out a field, so that a later field refuses no earlier client.
    api_defaults: ClassVar[dict[str, Any]] = {}
    # Fields of its form that an API request may give in the address instead.
    in_query: ClassVar[tuple[str, ...]] = ()
    # How large its JSON may be, where Django's limit of 2.5 MB is too little.
    json_megabytes: ClassVar[int] = 0
    # Values for the API reference's example, where those that it makes up would not pass the form.
    example: ClassVar[dict[str, Any]] = {}
    methods = ("GET", "HEAD", "POST")

    behalf_reason = ""
    # Whether a person is filling in the form on its page, and it is not the API's or a stored request's.
    in_browser = False

    def command(self, data: dict[str, Any]) -> Command:
        """The form as a command. Annotate the command's class: that is how a stored request finds it."""
        raise NotImplementedError

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words | Done:
        """Call one service, and say in a sentence what it did. An action that can wait has a `command`."""
        return self.command(data).carry_out(stamp, self.viewer)

    @classmethod
    def command_class(cls) -> type[Command] | None:
        """The class that `command` returns, or None for an action that defines `perform` itself."""
        if cls.command is Action.command or cls.perform is not Action.perform:
            return None
        return get_type_hints(cls.command)["return"]

    @classmethod
    def can_wait(cls) -> bool:
        decides_each_time = cls.needs_second_person is not Action.needs_second_person
        return bool(cls.second_person or cls.on_behalf or decides_each_time)

    def initial(self) -> dict[str, Any]:
        return {}

    def adjust(self, form: Any) -> None:
        """Change this request's form: its choices, help or fields."""

    def facts(self) -> Facts:
        """Labels and values to show above the form, such as the most that may be withdrawn."""
        return ()

    def preview(self, stamp: Stamp, data: dict[str, Any]) -> Facts | str:
        """What the approver is shown of a request that was stored as a form."""
        has_command = type(self).command is not Action.command
        return self.command(data).preview(stamp, self.viewer) if has_command else ()

    def keeps_unsent(self, sent: Collection[str]) -> bool:
        """Whether an API request with these fields leaves the others as they are stored."""
        return self.edits

    def with_api_defaults(self, data: QueryDict) -> QueryDict:
        whole = data.copy()
        for name, value in self.api_defaults.items():
            whole.setdefault(name, str(value))
        return whole

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return self.second_person

    @property
    def agent(self) -> Agent:
        """The agent whose instruction this is: the user's own, or the one that staff act for."""
        return cast(Agent, self.viewer.agent)

    @classmethod
    def admits(cls, viewer: Viewer) -> bool:
        return viewer.has(cls.roles) or (cls.on_behalf and viewer.has(OPERATIONS))

    @property
    def needs_an_agent(self) -> bool:
        """Whether this is staff at an agent's action, who have yet to say for whom."""
        return not self.viewer.has(self.roles)

    @classmethod
    def acting_for(cls, staff: Viewer, agent: Agent) -> Viewer:
        """A member of staff with the view and the roles of that agent's own user, for this action alone."""
        return Viewer.at_agent(staff.user, AGENTS.intersection(cls.roles), agent)

    @article("717")
    def act_for(self, agent: Agent, reason: str) -> None:
        """Staff enter the instruction of an agent that cannot reach the portal."""
        self.viewer = self.acting_for(self.viewer, agent)
        self.behalf_reason = reason

    def deciders(self) -> frozenset[str]:
        if self.behalf_reason:
            return DESK
        if self.viewer.agent:
            return AGENTS.intersection(self.approvers) or frozenset({Role.APPROVER})
        return frozenset(self.approvers) - AGENTS or frozenset(self.roles) - AGENTS

    def make_form(self, data: Any = None, files: Any = None, initial: Any = None) -> forms.Form:
        form = self.form_class(data, files, initial={**self.initial(), **(initial or {})})
        self.adjust(form)
        fit(form, self.viewer)
        return form

    def require_available(self) -> None:
        if not self.available():
            raise not_available()

    def run(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        # Loaded again, because the object may have changed while this waited for the lock.
        self.open().require_available()
        done = self.perform(stamp, data)
        return done if isinstance(done, Done) else Done(done)
