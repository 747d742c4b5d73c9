"""Circulars: the list, one of them, and publishing."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.notices.circulars import LONGEST_BODY, LONGEST_TITLE, publish_circular
from ccvportal.notices.models import Circular
from ccvportal.portal.notices.inbox import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Instant, LongText
from ccvportal.web.filters import text_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Finder, Hit
from ccvportal.web.routes import url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, PEOPLE, Viewer


def _address(circular: Circular) -> str:
    return url("circular", number=circular.number)


class Circulars(Listing[Circular]):
    name = "circulars"
    path = "circulars/"
    title = _("Circulars")
    roles = frozenset(Role)
    tabs = TABS
    owner = SHARED
    order = ["-id"]
    empty = _("The CCV has published no circular.")
    buttons = ["circular-publish"]
    filters = {"title": text_filter("title", _("Title"))}
    api_fields = [
        Code("number", _("Number")),
        Instant("published_at", _("When")),
        LongText("title", _("Title")),
    ]
    columns = show_all(links={"number": _address, "title": _address})

    def rows(self) -> QuerySet[Circular]:
        return Circular.objects.all()


class CircularForm(forms.Form):
    title = forms.CharField(label=_("Title"), max_length=LONGEST_TITLE)
    body = forms.CharField(label=_("Text"), max_length=LONGEST_BODY, widget=forms.Textarea({"rows": 14}))


class Publish(Action):
    name = "circular-publish"
    path = "new-circular/"
    title = _("Publish a circular")
    lede = _(
        "It goes at once to every agent, the exchanges and the authorities, and cannot be changed afterwards."
    )
    roles = DESK | {Role.DIRECTOR_GENERAL}
    parent = "circulars"
    button_style = "primary"
    form_class = CircularForm
    api_fields = [Code("number", _("Number"))]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        circular = publish_circular(stamp, **data)
        return Done(
            _("Circular %(number)s was published.") % {"number": circular.number},
            _address(circular),
            circular,
        )


class CircularPage(Page[Circular]):
    name = "circular"
    path = "circulars/<slug:number>/"
    title = _("Circular")
    roles = frozenset(Role)
    parent = "circulars"
    api_fields = [
        Code("number", _("Number")),
        Instant("published_at", _("When")),
        LongText("title", _("Title")),
        LongText("body", _("Text")),
    ]
    fields = show_all(without=["title"])

    def load(self) -> Circular:
        return get_object_or_404(Circular, number=self.kwargs["number"])

    def heading(self) -> str:
        return self.object.title


class CircularFinder(Finder):
    name = "circulars"
    title = _("Circulars")
    roles = PEOPLE

    def find(self, viewer: Viewer, text: str) -> list[Hit]:
        found = Circular.objects.filter(Q(number=text) | Q(title__icontains=text)).order_by("-id")[:20]
        return [Hit(circular.number, _address(circular), circular.title) for circular in found]
