"""Each user's choice of channels, and their webhook."""

from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.models import Notice
from ccvportal.common.roles import Role
from ccvportal.notices import webhook_hosts
from ccvportal.notices.models import Channel, WebhookHost
from ccvportal.notices.preferences import choose_topics, subscriber_of, wanted_topics
from ccvportal.portal.access.users import PersonalRoute
from ccvportal.portal.notices.inbox import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Flag, LongText, Nested, Text
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Nav, Section
from ccvportal.web.viewer import PEOPLE

ANYONE = frozenset(Role)


class Preferences(PersonalRoute[Record], Page[Record]):
    name = "notice-preferences"
    path = "notices/preferences/"
    title = _("My channels")
    lede = _("Every notice is in the portal. Choose which also reach you by e-mail and by webhook.")
    roles = ANYONE
    nav = Nav(Section.ACCOUNT, 20, _("Notice channels"), PEOPLE)
    tabs = TABS
    buttons = ["notice-topics-choose", "webhook-set", "webhook-remove"]
    api_fields = [
        Text("email", _("E-mail")),
        Flag("email_available", _("This server sends e-mail")),
        LongText("webhook_url", _("Webhook")),
        Nested(
            "topics",
            _("Topics"),
            columns=[
                Choice("topic", _("Topic"), choices=Notice.Topic),
                Flag("email", _("By e-mail")),
                Flag("webhook", _("By webhook, if you have one")),
            ],
        ),
    ]

    def load(self) -> Record:
        subscriber = subscriber_of(self.me)
        wanted = {channel: wanted_topics(subscriber, channel) for channel in Channel.values}
        return {
            "email": self.me.email,
            "email_available": settings.EMAIL_CONFIGURED,
            "webhook_url": subscriber.webhook_url or None,
            "topics": [
                {"topic": topic} | {channel: topic in wanted[channel] for channel in wanted}
                for topic in Notice.Topic.values
            ],
        }


def _topics(label: Any) -> forms.Field:
    return forms.MultipleChoiceField(
        label=label, choices=Notice.Topic, required=False, widget=forms.CheckboxSelectMultiple
    )


class TopicsForm(forms.Form):
    email = _topics(_("By e-mail"))
    webhook = _topics(_("By webhook, if you have one"))


class ChooseTopics(PersonalRoute, Action):
    name = "notice-topics-choose"
    path = "notices/preferences/topics/"
    title = _("Choose topics")
    roles = ANYONE
    parent = "notice-preferences"
    button_style = "primary"
    form_class = TopicsForm
    template = "notices/topics.html"
    submit_label = _("Save")
    edits = True

    def initial(self) -> dict[str, Any]:
        return {channel: wanted_topics(subscriber_of(self.me), channel) for channel in Channel.values}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        choose_topics(self.me, data)
        return Done(_("Your choice was saved."))


class WebhookForm(forms.Form):
    url = forms.CharField(label=_("Webhook address"), max_length=webhook_hosts.LONGEST_URL)


class SetWebhook(PersonalRoute, Action):
    name = "webhook-set"
    path = "notices/preferences/webhook/"
    title = _("Set my webhook")
    lede = _("Each notice is posted to this address as signed JSON. Saving it makes a new signing secret.")
    roles = ANYONE
    parent = "notice-preferences"
    form_class = WebhookForm
    secret = True
    template = "access/shown_once.html"
    api_fields = [LongText("secret", _("Signing secret"))]

    def initial(self) -> dict[str, Any]:
        return {"url": subscriber_of(self.me).webhook_url}

    def facts(self) -> list[tuple[Any, Any]]:
        origins = WebhookHost.objects.filter(agent=self.viewer.agent).values_list("origin", flat=True)
        return [
            (_("Allowed hosts"), ", ".join(origins) or _("None yet. Ask the CCV's operations to add yours."))
        ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        secret = webhook_hosts.set_webhook(self.me, data["url"])
        return Done(
            _("The webhook is set. Copy its secret now: it is not shown again."),
            result={"secret": secret},
            again=_("The webhook is set, and its secret was shown once. Set it again for a new secret."),
        )


class RemoveWebhook(PersonalRoute, Action):
    name = "webhook-remove"
    path = "notices/preferences/webhook/remove/"
    title = _("Remove my webhook")
    roles = ANYONE
    parent = "notice-preferences"

    def available(self) -> bool:
        return bool(subscriber_of(self.me).webhook_url)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        webhook_hosts.remove_webhook(self.me)
        return Done(_("The webhook was removed."))
