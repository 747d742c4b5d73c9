"""API tokens: one's own, and those of the accounts that an administrator manages."""

from typing import Any

from allauth.account.adapter import get_adapter
from django import forms
from django.db.models import Q, QuerySet
from django.http import Http404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.access import administration, tokens
from ccvportal.access.admission import is_feed
from ccvportal.access.models import ApiToken
from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.common.roles import Role
from ccvportal.portal.access.users import AboutAUser, PersonalRoute
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Instant, LongText, Status, Text, Texts
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.routes import Link, Nav, Object, Section, url
from ccvportal.web.viewer import PEOPLE

STATES = {
    "valid": pgettext_lazy("token", "Valid"),
    "expired": pgettext_lazy("token", "Expired"),
    "revoked": pgettext_lazy("token", "Revoked"),
}


def _state(token: ApiToken) -> str:
    return "valid" if token.is_valid else "revoked" if token.revoked_at else "expired"


class ScopeNames(Texts):
    def text(self, value: Any) -> str:
        return ", ".join(str(ApiToken.Scope(scope).label) for scope in value)


class TokenListing(PersonalRoute[Object], Listing[ApiToken, Object]):
    title = _("API tokens")
    owner = SCOPED
    order = ["-created_at"]
    api_fields = [
        Text("name", _("Name")),
        Code("key", _("Identifier")),
        ScopeNames("scopes", _("Scopes"), sort=False),
        Status("state", _("State"), _state, choices=STATES, tones={"valid": "good"}),
        Instant("expires_at", _("Expires")),
        Instant("last_used_at", _("Last used")),
    ]

    def rows(self) -> QuerySet[ApiToken]:
        return self.about.tokens.all()

    def row_buttons(self, row: ApiToken) -> list[Link]:
        back = url(self.parent if self.object else self.name, **self.kwargs)
        return [Link("token-revoke", {"key": row.key, "next": back}, _("Revoke"))] if row.is_valid else []


class OwnTokens(TokenListing):
    name = "tokens"
    path = "account/tokens/"
    lede = _("A token lets a program use the API as you. It can never do more than your roles allow.")
    roles = PEOPLE
    nav = Nav(Section.ACCOUNT, 30)
    empty = _("You have no tokens. Create one to connect your back office to the API.")
    buttons = ["token-issue"]


class UsersTokens(AboutAUser, TokenListing[User]):
    name = "user-tokens"
    path = "users/<str:username>/tokens/"
    parent = "user"
    empty = _("This account has no tokens.")


class TokenForm(forms.Form):
    name = forms.CharField(label=_("What it is for"), max_length=80)
    scopes = forms.MultipleChoiceField(
        label=_("Scopes"), choices=ApiToken.Scope, initial=["read"], widget=forms.CheckboxSelectMultiple
    )
    days = forms.IntegerField(
        label=_("Days until it expires"), min_value=1, max_value=tokens.MOST_DAYS, initial=tokens.USUAL_DAYS
    )
    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    user: User

    def clean_password(self) -> str:
        """A token outlives the session, so an unattended screen must not be enough to get one."""
        adapter = get_adapter()
        if not adapter.reauthenticate(self.user, self.cleaned_data["password"]):
            raise adapter.validation_error("incorrect_password")
        return ""


class IssuesAToken(PersonalRoute[Object], Action[Object]):
    # A token that could issue tokens would never expire.
    api = False
    secret = True
    template = "access/shown_once.html"
    button_style = "primary"
    form_class = TokenForm
    api_fields = [LongText("token", _("Token"))]

    def adjust(self, form: Any) -> None:
        form.user = self.me

    def shown_once(self, token: str) -> Done:
        again = _(
            "The token was created and shown once. If you did not copy it, revoke it and create another."
        )
        return Done(_("Copy the token now. It is not shown again."), result={"token": token}, again=again)


class IssueOwnToken(IssuesAToken):
    name = "token-issue"
    path = "account/tokens/new/"
    title = _("Create a token")
    roles = PEOPLE
    parent = "tokens"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.shown_once(
            tokens.issue_token(self.me.username, self.me, data["name"], data["scopes"], data["days"])
        )


class IssueFeedToken(AboutAUser, IssuesAToken[User]):
    name = "feed-token-issue"
    path = "users/<str:username>/tokens/new/"
    title = _("Create a token")
    roles = frozenset({Role.CCV_ADMINISTRATOR})
    parent = "user"

    def available(self) -> bool:
        return self.object.is_active and is_feed(self.object)

    def initial(self) -> dict[str, Any]:
        return {"scopes": ApiToken.Scope.values}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        token = administration.issue_feed_token(
            self.me, self.object, data["name"], data["scopes"], data["days"]
        )
        return self.shown_once(token)


class RevokeToken(PersonalRoute[ApiToken], Action[ApiToken]):
    name = "token-revoke"
    path = "account/tokens/<str:key>/revoke/"
    title = _("Revoke the token")
    lede = _("Any program that uses it stops working at once.")
    roles = frozenset(Role)
    parent = "tokens"
    button_style = "danger"

    def load(self) -> ApiToken:
        within_reach = Q(user=self.me) | Q(user__in=administration.managed_by(self.me))
        token = ApiToken.objects.filter(within_reach, key=self.kwargs["key"]).first()
        if token is None:
            raise Http404
        return token

    def facts(self) -> list[tuple[Any, Any]]:
        return [(_("Name"), self.object.name), (_("User name"), self.object.user.username)]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        administration.revoke(self.me, self.object)
        return Done(_("The token was revoked."))
