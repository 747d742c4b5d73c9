"""What an administrator does to accounts."""

from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from ccvportal.access import administration, invitations
from ccvportal.access.admission import agent_of, is_admitted, is_feed
from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.common.roles import AGENT_ROLES, EXCHANGE_ROLES, EXCHANGES, FEED_ROLES, STAFF_ROLES, Role
from ccvportal.portal.access.users import ADMINISTRATORS, AboutAUser, PersonalRoute
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, LongText
from ccvportal.web.fields import AgentField
from ccvportal.web.routes import Object, url

THE_CCVS = frozenset({Role.CCV_ADMINISTRATOR})
AGENT_ROLES_HELP = _(
    "A viewer reads. An operator enters instructions. An approver is the second person for them. "
    "A signatory answers in disciplinary cases. An administrator manages users."
)
APPROVERS_HELP = _("A new approver decides nothing until the CCV has confirmed them.")


def _choices(roles: Any) -> list[tuple[str, Any]]:
    return [(role.value, role.label) for role in Role if role in roles]


class RolesForm(forms.Form):
    roles = forms.MultipleChoiceField(
        label=_("Roles"),
        choices=_choices(set(Role) - FEED_ROLES - EXCHANGE_ROLES),
        widget=forms.CheckboxSelectMultiple,
    )

    def offer(self, *, at_agent: bool) -> None:
        field: Any = self.fields["roles"]
        field.choices = _choices(AGENT_ROLES if at_agent else STAFF_ROLES | {Role.AUTHORITY})
        field.help_text = (
            f"{AGENT_ROLES_HELP} {APPROVERS_HELP}"
            if at_agent
            else _("An authority's user has no other role.")
        )


class AccountForm(forms.Form):
    username = forms.CharField(
        label=_("User name"), max_length=40, help_text=_("It cannot be changed later.")
    )
    name = forms.CharField(label=_("Name"), max_length=150)


class AddressForm(forms.Form):
    email = forms.EmailField(
        label=_("E-mail"), max_length=254, help_text=_("The person's own, not a shared one.")
    )


class InvitationForm(RolesForm, AccountForm, AddressForm):
    language = forms.ChoiceField(
        label=_("Language of the invitation"), choices=settings.LANGUAGES, required=False
    )
    field_order = ["agent", "username", "name", "email", "language"]


class FirstAdministratorForm(InvitationForm):
    agent = AgentField(help_text=_("Only agents with no administrator are listed."))


def _exchange_field(**options: Any) -> forms.Field:
    return forms.ChoiceField(
        label=_("Exchange"), choices=[("", "—"), *zip(EXCHANGES, EXCHANGES, strict=True)], **options
    )


class ExchangeForm(forms.Form):
    exchange = _exchange_field()


class ExchangeInvitationForm(ExchangeForm, AccountForm):
    email = InvitationForm.base_fields["email"]


class FeedForm(AccountForm):
    role = forms.ChoiceField(label=_("Role"), choices=_choices(FEED_ROLES))
    exchange = _exchange_field(
        required=False,
        help_text=_("For an exchange's feed. With none it can send either's trades, and reads no trade."),
    )


class WindDownForm(forms.Form):
    agent = AgentField(Agent.objects.exclude(ends_on=None))
    last_day = forms.DateField(label=_("Last day of access"))


class SendsALink(PersonalRoute[Object], Action[Object]):
    # The mail goes after the service has committed and let go of the lock.
    atomic = False
    secret = True
    template = "access/shown_once.html"
    api_fields = [Code("username", _("User name")), LongText("link", _("Link to hand over"))]

    def send(self, envelope: invitations.Envelope) -> Done:
        user = envelope.user
        values = {"email": user.email, "user": user.username, "hours": invitations.HOURS_VALID}
        if invitations.mail(envelope):
            message = again = _("The link was sent to %(email)s. It works once, for %(hours)s hours.")
            link = None
        else:
            administration.note_link_shown(self.me, user)
            link = envelope.link
            message = _(
                "No e-mail could be sent, so give this link to %(user)s in person. "
                "It works once, for %(hours)s hours, and is not shown again."
            )
            again = _("The link for %(user)s was shown once. If you did not copy it, reset their access.")
        result = {"username": user.username, "link": link}
        return Done(message % values, url("user", username=user.username), result, again % values)


class Invite(SendsALink):
    name = "user-invite"
    path = "invitations/new/"
    title = _("Invite a user")
    lede = _("The person gets a link by which they choose their password and set up their second factor.")
    roles = ADMINISTRATORS
    parent = "users"
    button_style = "primary"
    form_class = InvitationForm

    def adjust(self, form: Any) -> None:
        form.offer(at_agent=self.viewer.agent is not None)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.send(administration.invite(self.me, **data))


class InviteFirstAdministrator(Invite):
    name = "agent-administrator-invite"
    path = "invitations/first-administrator/"
    title = _("Invite an agent's first administrator")
    lede = _("Confirm by telephone that the link arrived (article 719.III). That person invites the rest.")
    roles = THE_CCVS
    button_style = ""
    form_class = FirstAdministratorForm

    def initial(self) -> dict[str, Any]:
        return {"roles": [Role.ADMINISTRATOR]}

    def adjust(self, form: Any) -> None:
        form.offer(at_agent=True)
        form.fields["agent"].queryset = administration.agents_without_administrator()


class InviteExchangeUser(SendsALink):
    name = "exchange-user-invite"
    path = "invitations/exchange/"
    title = _("Invite an exchange's user")
    lede = _("The person reads what became of that exchange's trades, and the clearing agents' limits.")
    roles = THE_CCVS
    parent = "users"
    form_class = ExchangeInvitationForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.send(administration.invite(self.me, roles=[Role.EXCHANGE_STAFF], **data))


class CreateFeed(PersonalRoute, Action):
    name = "feed-create"
    path = "invitations/feed/"
    title = _("Create a feed")
    lede = _("An account for an exchange's or the depository's system. It has tokens and no password.")
    roles = THE_CCVS
    parent = "users"
    form_class = FeedForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        feed = administration.create_feed(self.me, **data)
        return Done(_("The feed was created. Now issue it a token."), url("user", username=feed.username))


class AllowWindDown(PersonalRoute, Action):
    name = "wind-down-allow"
    path = "invitations/wind-down/"
    title = _("Extend a former agent's access")
    lede = _(
        "An agent's users lose their access on the day that it leaves. "
        "Give them longer if it has matters open."
    )
    roles = THE_CCVS
    parent = "users"
    form_class = WindDownForm

    def available(self) -> bool:
        return Agent.objects.exclude(ends_on=None).exists()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        administration.allow_wind_down(self.me, **data)
        return Done(_("The users of %(agent)s keep their access through %(last_day)s.") % data)


class ChangesAUser(AboutAUser, Action[User]):
    parent = "user"

    def available(self) -> bool:
        return self.object != self.me and self.object.is_active

    def facts(self) -> list[tuple[Any, Any]]:
        return [(_("User name"), self.object.username), (_("Name"), self.object.first_name)]


class ChangeRoles(ChangesAUser):
    name = "user-roles"
    path = "users/<str:username>/roles/"
    title = _("Change roles")
    lede = _("The change holds at once, for open sessions and for tokens too.")
    form_class = RolesForm

    def available(self) -> bool:
        fixed = self.object.has_role(*FEED_ROLES, *EXCHANGE_ROLES)
        return super().available() and not fixed and agent_of(self.object) == self.viewer.agent

    def initial(self) -> dict[str, Any]:
        return {"roles": self.object.roles}

    def adjust(self, form: Any) -> None:
        form.offer(at_agent=self.viewer.agent is not None)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        administration.change_roles(self.me, self.object, data["roles"])
        return Done(_("The roles were saved."))


class NameExchange(ChangesAUser):
    name = "user-exchange"
    path = "users/<str:username>/exchange/"
    title = _("Name its exchange")
    lede = _("From then on the account sends and reads only that exchange's trades.")
    roles = THE_CCVS
    form_class = ExchangeForm

    def available(self) -> bool:
        return super().available() and self.object.has_role(*EXCHANGE_ROLES)

    def initial(self) -> dict[str, Any]:
        return {"exchange": self.object.exchange}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        administration.name_exchange(self.me, self.object, data["exchange"])
        return Done(_("The account now belongs to %(exchange)s.") % data)


class CorrectAddress(ChangesAUser, SendsALink[User]):
    name = "user-address"
    path = "users/<str:username>/address/"
    title = _("Correct the address")
    lede = _("For a mistyped invitation. The link that was sent stops working, and a new one is sent.")
    form_class = AddressForm

    def offered(self) -> bool:
        return self.available() and is_admitted(self.object) and administration.was_never_used(self.object)

    def initial(self) -> dict[str, Any]:
        return {"email": self.object.email}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.send(administration.correct_address(self.me, self.object, data["email"]))


class Reset(ChangesAUser, SendsALink[User]):
    name = "user-reset"
    path = "users/<str:username>/reset/"
    title = _("Reset access")
    lede = _(
        "For a lost phone or an expired invitation. "
        "The password, second factor, sessions, tokens and webhook end, any lock-out is lifted, "
        "and a new link is sent."
    )

    def available(self) -> bool:
        return super().available() and is_admitted(self.object) and not is_feed(self.object)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.send(administration.reset(self.me, self.object))


class Disable(ChangesAUser):
    name = "user-disable"
    path = "users/<str:username>/disable/"
    title = _("Disable the account")
    lede = _("Its sessions, tokens and webhook end at once. What it did stays on record.")
    button_style = "danger"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        administration.disable(self.me, self.object)
        return Done(_("The account was disabled."))


class Enable(ChangesAUser, SendsALink[User]):
    name = "user-enable"
    path = "users/<str:username>/enable/"
    title = _("Enable the account")
    lede = _("A person comes back by a new invitation. A feed needs a new token.")

    def available(self) -> bool:
        return not self.object.is_active

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        envelope = administration.enable(self.me, self.object)
        if envelope:
            return self.send(envelope)
        return Done(_("The account was enabled."), result={"username": self.object.username, "link": None})
