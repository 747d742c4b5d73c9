"""The inbox, and its card on the first page."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext, pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import if_books_are_free
from ccvportal.common.models import Notice
from ccvportal.notices import inbox
from ccvportal.notices.events import page_of, wording
from ccvportal.portal.access.users import PersonalRoute
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Choice, Code, Instant, LongText, Serial, Status
from ccvportal.web.fields import SelectionField
from ccvportal.web.filters import FieldFilter, choice_filter, period_filters
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, OVERSEERS, PEOPLE

LAST_POSITION = 2**63 - 1
STATES = {"unread": pgettext_lazy("notice", "Unread"), "read": pgettext_lazy("notice", "Read")}
TABS = ["notices", "circulars", "maintenance", "notice-preferences", "deliveries", "webhook-hosts"]
MOST_COUNTED = 99
ON_THE_CARD = 5


class Notices(PersonalRoute, Listing[Notice]):
    name = "notices"
    path = "notices/"
    title = _("Notices")
    roles = PEOPLE
    tabs = TABS
    owner = SCOPED
    large = True
    order = ["-id"]
    empty = _("No notices. Calls, suspensions, last days, penalties and rule changes appear here.")
    bulk = ["notices-read"]
    buttons = ["notices-read-all"]
    filters = {
        "state": FieldFilter(forms.ChoiceField(label=_("State"), choices=[("", _("All")), *STATES.items()])),
        "topic": choice_filter("topic", _("Topic"), Notice.Topic),
        **period_filters("at__date"),
    }
    api_fields = [
        Serial("position", _("Position"), "id"),
        LongText(
            "text",
            _("Notice"),
            wording,
        ),
        Instant("at", _("When")),
        Status(
            "state",
            _("State"),
            lambda row: "unread" if row.unread else "read",
            choices=STATES,
            tones={"unread": "info"},
        ),
        Choice("topic", _("Topic"), choices=Notice.Topic),
        Code("kind", _("Kind")),
        AgentCode(source=lambda row: row.recipient if row.audience == Notice.Audience.AGENT else None),
        Instant("deadline", _("Deadline")),
    ]
    columns = show_all(
        without=["position", "kind", "agent"],
        links={"text": lambda row: page_of(row) and url("notice-open", position=row.pk)},
    )

    def rows(self) -> QuerySet[Notice]:
        rows, state = inbox.inbox(self.me), self.params.get("state")
        return rows.filter(Q(unread=state == "unread")) if state else rows

    def row_key(self, row: Any) -> str | None:
        return str(row.pk) if row.unread else None

    def count(self) -> int:
        return inbox.count_unread(self.me, MOST_COUNTED)


class OpenNotice(PersonalRoute[Notice]):
    """Marks a notice as read, and goes on to the page that it is about."""

    name = "notice-open"
    path = "notices/<int:position>/"
    title = _("Notice")
    roles = PEOPLE
    api = False

    def load(self) -> Notice:
        notice = inbox.inbox(self.me).filter(pk=self.kwargs["position"]).first()
        if notice is None:
            raise Http404
        return notice

    def respond(self) -> HttpResponseBase:
        notice = self.open().object
        if inbox.unread(self.me).filter(pk=notice.pk).exists():
            # Reaching the notice's page matters more than the mark, so a running step is not waited for.
            if_books_are_free(lambda: inbox.mark_read(self.me, [notice.pk]))
        return redirect(page_of(notice) or url("notices"))


class SelectionForm(forms.Form):
    selection = SelectionField()

    def clean_selection(self) -> list[int]:
        position = forms.IntegerField(min_value=0, max_value=LAST_POSITION)
        return [position.clean(each) for each in self.cleaned_data["selection"]]


class MarkRead(PersonalRoute, Action):
    name = "notices-read"
    path = "notices/read/"
    title = _("Mark as read")
    roles = PEOPLE
    parent = "notices"
    form_class = SelectionForm
    example = {"selection": ["1"]}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        count = inbox.mark_read(self.me, data["selection"])
        return Done(
            ngettext("%(count)s notice marked as read.", "%(count)s notices marked as read.", count)
            % {"count": count}
        )


class ThroughForm(forms.Form):
    through = forms.IntegerField(
        label=_("Position"), required=False, min_value=0, max_value=LAST_POSITION, widget=forms.HiddenInput
    )


class MarkAllRead(PersonalRoute, Action):
    name = "notices-read-all"
    path = "notices/read-all/"
    title = _("Mark all as read")
    lede = _("They stay in the list. One that arrives from now on stays unread.")
    roles = PEOPLE
    parent = "notices"
    form_class = ThroughForm

    def initial(self) -> dict[str, Any]:
        return {"through": inbox.unread(self.me).values_list("id", flat=True).first() or 0}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        inbox.mark_read_through(self.me, data["through"])
        return Done(_("Your notices are marked as read."))


class UnreadCard(Card):
    name = "notices"
    place = Place.TODAY_SIDE
    roles = AGENTS
    template = "notices/card.html"
    order = 60

    def context(self) -> dict[str, Any]:
        assert self.viewer.user
        unread = inbox.latest_unread(self.viewer.user, ON_THE_CARD)
        return {"unread": [(notice, wording(notice)) for notice in unread]}


class StaffsUnreadCard(UnreadCard):
    name = "staff-notices"
    place = Place.CONSOLE_SIDE
    roles = OVERSEERS
