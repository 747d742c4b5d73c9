"""The ordered event feed."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.models import Notice
from ccvportal.common.roles import Role
from ccvportal.notices.events import feed
from ccvportal.portal.access.users import PersonalRoute
from ccvportal.portal.notices.inbox import LAST_POSITION
from ccvportal.web.columns import AgentCode, Choice, Code, Column, Flag, Instant, LongText, Nested, Serial
from ccvportal.web.pages import Page, Record

USUAL_LIMIT, MOST = 100, 1000


class Values(Column):
    shape = {"type": "object", "additionalProperties": {"type": "string"}}

    def datum(self, value: Any) -> Any:
        return value


class FeedQuery(forms.Form):
    after = forms.IntegerField(
        label=_("After this position"), required=False, min_value=0, max_value=LAST_POSITION
    )
    limit = forms.IntegerField(label=_("Most events"), required=False, min_value=1, max_value=MOST)


class Events(PersonalRoute[Record], Page[Record]):
    name = "events"
    path = "events/"
    title = _("Event feed")
    lede = _(
        "Your notices, oldest first. Keep `position` and send it as `after`: none is missed or repeated."
    )
    roles = frozenset(Role)
    page = False
    query_form = FeedQuery
    api_fields = [
        Nested(
            "events",
            _("Events"),
            columns=[
                Serial("position", _("Position")),
                Instant("at", _("When")),
                Choice("topic", _("Topic"), choices=Notice.Topic),
                Code("kind", _("Kind")),
                AgentCode(),
                Code("subject", _("About")),
                Instant("deadline", _("Deadline")),
                LongText("text", _("Notice")),
                Values("values", _("The values in the text")),
                Code("url", _("Page")),
            ],
        ),
        Serial("position", _("Position"), note=_("Where to resume from.")),
        Flag("more", _("More events are waiting")),
    ]

    def load(self) -> Record:
        return feed(self.me, self.params.get("after") or 0, self.params.get("limit") or USUAL_LIMIT)
