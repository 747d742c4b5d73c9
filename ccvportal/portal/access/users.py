"""An administrator's view of the accounts that they manage."""

import json
from typing import Any

from allauth.mfa.models import Authenticator
from django.db.models import Exists, OuterRef, QuerySet
from django.http import Http404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.access.administration import managed_by, state_of
from ccvportal.access.approvers import standing_of
from ccvportal.common.models import AuditEntry, User
from ccvportal.common.roles import Role
from ccvportal.web.columns import AgentCode, Code, Flag, Instant, Status, Text, Texts
from ccvportal.web.filters import text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Object, Route, Section, url
from ccvportal.web.screens import show_all

ADMINISTRATORS = frozenset({Role.ADMINISTRATOR, Role.CCV_ADMINISTRATOR})
STATES = {
    "active": pgettext_lazy("account", "Active"),
    "invited": pgettext_lazy("account", "Invited"),
    "expired": _("Invitation expired"),
    "disabled": pgettext_lazy("account", "Disabled"),
}
STANDINGS = {
    "waiting": _("Waiting for the CCV"),
    "invited": _("Has not accepted the invitation"),
    "confirmed": pgettext_lazy("approver", "Confirmed"),
}
HISTORY = {
    "session.signed_in": _("Signed in"),
    "session.signed_out": _("Signed out"),
    "session.password_failed": _("Wrong password"),
    "session.code_failed": _("Wrong code"),
    "password.changed": _("Password changed"),
    "password.reset": _("Password reset by e-mail"),
    "second_factor.used": _("Second factor used"),
    "second_factor.added": _("Second factor added"),
    "second_factor.removed": _("Second factor removed"),
    "second_factor.renewed": _("Recovery codes renewed"),
    "user.created": _("Account created"),
    "user.feed_created": _("Account created"),
    "user.invited": _("Invitation issued"),
    "user.link_shown": _("Link shown to the administrator"),
    "user.email_corrected": _("Address corrected"),
    "approver.confirmed": _("Approver confirmed by the CCV"),
    "approver.rejected": _("Approver rejected by the CCV"),
    "user.accepted": _("Invitation accepted"),
    "user.roles_changed": _("Roles changed"),
    "user.exchange_named": _("Exchange named"),
    "user.reset": _("Access reset"),
    "user.disabled": _("Account disabled"),
    "user.enabled": _("Account enabled"),
    "token.issued": _("Token issued"),
    "token.revoked": _("Token revoked"),
    "webhook.set": _("Webhook set"),
    "webhook.removed": _("Webhook removed"),
}


class RoleNames(Texts):
    def text(self, value: Any) -> str:
        return ", ".join(str(Role(role).label) for role in value)


def standing_column() -> Status:
    tones = {"confirmed": "good", "waiting": "warn", "invited": "info"}
    return Status("approver", _("As an approver"), standing_of, choices=STANDINGS, tones=tones)


def account_columns(*, linked: bool = False) -> list[Any]:
    tones = {"active": "good", "invited": "info", "expired": "warn"}
    link = (lambda user: url("user", username=user.username)) if linked else None
    return [
        Code("username", _("User name"), link=link),
        Text("name", _("Name"), "first_name"),
        AgentCode(source=lambda user: getattr(user, "membership", None) and user.membership.agent),
        Text("email", _("E-mail")),
        RoleNames("roles", _("Roles"), sort=False),
        Status("state", _("State"), state_of, choices=STATES, tones=tones),
        Flag("second_factor", _("Second factor")),
        Instant("last_sign_in", _("Last sign-in"), "last_login"),
        Code("exchange", _("Exchange"), lambda user: user.exchange or None),
        standing_column(),
    ]


def with_second_factor(users: QuerySet[User]) -> QuerySet[User]:
    return users.annotate(
        second_factor=Exists(Authenticator.objects.filter(user=OuterRef("pk"), type="totp"))
    )


class PersonalRoute(Route[Object]):
    """A route that only a signed-in user can open."""

    @property
    def me(self) -> User:
        assert self.viewer.user
        return self.viewer.user

    @property
    def about(self) -> User:
        """The user that the path names, or else the one who is signed in."""
        return self.object if isinstance(self.object, User) else self.me


class AboutAUser(PersonalRoute[User]):
    roles = ADMINISTRATORS

    def load(self) -> User:
        user = with_second_factor(managed_by(self.me)).filter(username=self.kwargs["username"]).first()
        if user is None:
            raise Http404
        return user


class Users(PersonalRoute, Listing[User]):
    name = "users"
    path = "users/"
    title = _("Users")
    lede = _(
        "Access is individual (article 719). Every change here is told to colleagues and to the auditors."
    )
    roles = ADMINISTRATORS
    home_of = frozenset({Role.CCV_ADMINISTRATOR})
    nav = Nav(Section.ADMINISTRATION, 10)
    owner = SCOPED
    api_fields = account_columns()
    columns = show_all(links={"username": lambda user: url("user", username=user.username)})
    filters = {"username": text_filter("username", _("User name"))}
    order = ["username"]
    empty = _("No account matches.")
    buttons = [
        "user-invite",
        "agent-administrator-invite",
        "exchange-user-invite",
        "feed-create",
        "wind-down-allow",
    ]

    def rows(self) -> QuerySet[User]:
        return with_second_factor(managed_by(self.me))


class UserPage(AboutAUser, Page[User]):
    name = "user"
    path = "users/<str:username>/"
    title = _("User")
    parent = "users"
    api_fields = account_columns()
    listings = ["user-tokens", "user-history"]
    buttons = [
        "user-roles",
        "user-exchange",
        "user-address",
        "user-reset",
        "feed-token-issue",
        "user-enable",
        "user-disable",
    ]

    def heading(self) -> str:
        return self.object.first_name or self.object.username


class History(PersonalRoute[Object], Listing[Any, Object]):
    title = _("Sign-ins and changes")
    owner = SCOPED
    empty = _("Nothing has happened to this account yet.")
    order = ["-sequence"]
    api_fields = [
        Instant("at", _("When")),
        Status(
            "action",
            _("What"),
            choices=HISTORY,
            tones={
                "session.password_failed": "bad",
                "session.code_failed": "bad",
                "session.signed_in": "good",
            },
        ),
        Code("actor", _("Who")),
        Code("address", _("From address"), lambda entry: json.loads(entry.details).get("address")),
    ]

    def rows(self) -> QuerySet[AuditEntry]:
        return AuditEntry.objects.filter(action__in=HISTORY, subject=self.about.username)


class UserHistory(AboutAUser, History[User]):
    name = "user-history"
    path = "users/<str:username>/history/"
    parent = "user"
