"""The delivery log, and the staff's list of hosts that may get webhooks."""

from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.models import Notice
from ccvportal.common.roles import Role
from ccvportal.notices import webhook_hosts
from ccvportal.notices.models import Channel, Delivery, WebhookHost
from ccvportal.notices.sweep import try_again
from ccvportal.portal.access.users import PersonalRoute
from ccvportal.portal.notices.inbox import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Choice, Code, Instant, Integer, Serial, Status, Text
from ccvportal.web.fields import AgentField
from ccvportal.web.filters import choice_filter, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.routes import Link
from ccvportal.web.screens import show_all

KEEPERS = frozenset({Role.OPERATIONS, Role.CCV_ADMINISTRATOR})
OVERSEERS = KEEPERS | {Role.AUDITOR}
TONES = {Delivery.State.SENT: "good", Delivery.State.WAITING: "warn", Delivery.State.FAILED: "bad"}


class AboutDeliveries(PersonalRoute):
    roles = frozenset(Role)

    def deliveries(self, everybodys: frozenset[Role]) -> QuerySet[Delivery]:
        own = Q(user=self.me)
        # Article 625: that an agent was sent a notice of a case is itself confidential.
        others = ~Q(notice__topic=Notice.Topic.SANCTIONS)
        return Delivery.objects.filter(own | others if self.viewer.has(everybodys) else own)


class Deliveries(AboutDeliveries, Listing[Delivery]):
    name = "deliveries"
    path = "notices/deliveries/"
    title = _("Delivery log")
    lede = _("A failed delivery is tried nine times, over 16 hours. Times here are on the real clock.")
    tabs = TABS
    owner = SCOPED
    large = True
    order = ["-id"]
    empty = _("Nothing has been sent by e-mail or webhook yet.")
    buttons = ["deliveries-retry"]
    filters = {
        "state": choice_filter("state", _("State"), Delivery.State),
        "channel": choice_filter("channel", _("Channel"), Channel),
        "user": text_filter("user__username", _("User name")),
    }
    api_fields = [
        Serial("position", _("Position"), "notice_id"),
        Choice("topic", _("Topic"), "notice__topic", choices=Notice.Topic),
        Code("user", _("User name"), "user__username"),
        AgentCode(
            source=lambda row: getattr(row.user, "membership", None) and row.user.membership.agent,
        ),
        Choice("channel", _("Channel"), choices=Channel),
        # A webhook's path may hold its owner's own secret.
        Text(
            "target",
            _("Sent to"),
            lambda row: urlsplit(row.target).netloc if row.channel == Channel.WEBHOOK else row.target,
        ),
        Status("state", _("State"), choices=Delivery.State, tones=TONES),
        Integer("tries", _("Tries")),
        Instant("last_try_at", _("Last try")),
        Code("outcome", _("Outcome")),
        Instant("next_try_at", _("Next try")),
    ]
    columns = show_all(without=["agent"])

    def rows(self) -> QuerySet[Delivery]:
        return self.deliveries(OVERSEERS).select_related("user__membership__agent")


class RetryDeliveries(AboutDeliveries, Action):
    name = "deliveries-retry"
    path = "notices/deliveries/retry/"
    title = _("Retry failed deliveries")
    lede = _("Do this once the mail server or the webhook works again.")
    parent = "deliveries"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        count = try_again(self.me, self.deliveries(KEEPERS))
        return Done(_("Deliveries put back in the queue: %(count)s.") % {"count": count})


class WebhookHosts(Listing[WebhookHost]):
    name = "webhook-hosts"
    path = "notices/webhook-hosts/"
    title = _("Webhook hosts")
    lede = _("A webhook goes only to a host listed here for its user's agent. Redirects are not followed.")
    roles = OVERSEERS
    tabs = TABS
    order = ["origin"]
    empty = _("No host is allowed yet, so nobody can set a webhook.")
    buttons = ["webhook-host-allow"]
    api_fields = [
        Code("origin", _("Host")),
        AgentCode(),
        Code("added_by", _("Added by")),
        Instant("added_at", _("When")),
    ]

    def rows(self) -> QuerySet[WebhookHost]:
        return WebhookHost.objects.all()

    def row_buttons(self, row: WebhookHost) -> list[Link]:
        return [Link("webhook-host-withdraw", {"url": row.origin, "agent": row.agent and row.agent.code})]


class HostForm(forms.Form):
    url = forms.CharField(
        label=_("Host"), max_length=webhook_hosts.LONGEST_URL, help_text="https://avisos.example.com"
    )
    agent = AgentField(required=False, empty_label=_("The CCV's staff, the authorities and the feeds"))


class AllowHost(Action):
    name = "webhook-host-allow"
    path = "notices/webhook-hosts/allow/"
    title = _("Allow a host")
    lede = _("Confirm with the agent that the host is its own: its notices will go there.")
    roles = KEEPERS
    parent = "webhook-hosts"
    button_style = "primary"
    form_class = HostForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return Done(
            _("Webhooks may now go to %(origin)s.") % {"origin": webhook_hosts.allow_host(stamp, **data)}
        )


class WithdrawHost(Action):
    name = "webhook-host-withdraw"
    path = "notices/webhook-hosts/withdraw/"
    title = _("Take off the list")
    roles = KEEPERS
    parent = "webhook-hosts"
    form_class = HostForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        origin = webhook_hosts.withdraw_host(stamp, **data)
        return Done(_("Webhooks no longer go to %(origin)s.") % {"origin": origin})
