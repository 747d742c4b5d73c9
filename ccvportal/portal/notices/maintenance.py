"""Notices of maintenance: the list, announcing, cancelling, and the banner (article 720)."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.roles import Role
from ccvportal.notices.maintenance import LONGEST_TEXT, announce_maintenance, cancel_maintenance, not_over
from ccvportal.notices.models import Maintenance
from ccvportal.portal.notices.inbox import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Code, Flag, Instant, LongText, Status
from ccvportal.web.commands import Facts
from ccvportal.web.fields import AgentField, ReasonField
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, url
from ccvportal.web.viewer import EVERYONE, OPERATIONS, OVERSEERS, Viewer

BANNER_AHEAD = timedelta(days=3)
STATES = {
    "planned": pgettext_lazy("maintenance", "Planned"),
    "under_way": pgettext_lazy("maintenance", "Under way"),
    "over": pgettext_lazy("maintenance", "Over"),
    "cancelled": pgettext_lazy("maintenance", "Cancelled"),
}
TERMS = [
    Instant("starts_at", pgettext_lazy("maintenance", "Starts")),
    Instant("ends_at", pgettext_lazy("maintenance", "Ends")),
    LongText("activities", _("What will be done")),
]


def _state(row: Maintenance) -> str:
    if row.cancelled_at:
        return "cancelled"
    now = clock.now()
    return "planned" if now < row.starts_at else "under_way" if now < row.ends_at else "over"


def _addressed_to(viewer: Viewer) -> Q:
    return Q(agent=None) | Q(agent=viewer.agent)


class Maintenances(Listing[Maintenance]):
    name = "maintenance"
    path = "maintenance/"
    title = _("Maintenance")
    roles = frozenset(Role)
    tabs = TABS
    owner = SCOPED
    order = ["-starts_at"]
    empty = _("The CCV has announced no maintenance.")
    buttons = ["announce-maintenance"]
    api_fields = [
        Code("number", _("Number")),
        Status("status", _("Status"), _state, choices=STATES, tones={"planned": "info", "under_way": "warn"}),
        *TERMS,
        Flag("interrupts", _("It interrupts the service")),
        Choice("ground", _("Ground"), choices=Maintenance.Ground),
        Code("only_for", _("Only for"), "agent__code"),
        LongText("reason", _("Why it was cancelled")),
    ]

    def rows(self) -> QuerySet[Maintenance]:
        return Maintenance.objects.filter(Q() if self.viewer.has(OVERSEERS) else _addressed_to(self.viewer))

    def row_buttons(self, row: Maintenance) -> Iterable[Link]:
        if _state(row) in ("planned", "under_way"):
            yield Link("cancel-maintenance", {"number": row.number})


class MaintenanceForm(forms.Form):
    ground = forms.ChoiceField(label=_("Ground"), choices=Maintenance.Ground.choices)
    starts_at = forms.DateTimeField(label=pgettext_lazy("maintenance", "Starts"))
    ends_at = forms.DateTimeField(label=pgettext_lazy("maintenance", "Ends"))
    activities = ReasonField(label=_("What will be done"), max_length=LONGEST_TEXT)
    agent = AgentField(
        label=_("Only for"), required=False, help_text=_("With none, the whole market is told.")
    )
    interrupts = forms.BooleanField(label=_("It interrupts the service"), required=False)
    in_business_hours = forms.BooleanField(
        label=_("The interruption must be in business hours"), required=False
    )


class Announce(Action):
    name = "announce-maintenance"
    path = "maintenance/new/"
    title = _("Announce maintenance")
    roles = OPERATIONS
    parent = "maintenance"
    form_class = MaintenanceForm
    button_style = "primary"
    api_fields = [Code("number", _("Number"))]

    def initial(self) -> dict[str, Any]:
        return {"ground": Maintenance.Ground.PROGRAMME}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        row = announce_maintenance(stamp, **data)
        return Done(_("The maintenance is announced."), url("maintenance"), row)


class CancellationForm(forms.Form):
    reason = ReasonField()


class Cancel(Action[Maintenance]):
    name = "cancel-maintenance"
    path = "maintenance/<str:number>/cancel/"
    title = _("Cancel the maintenance")
    lede = _("To move it, cancel it and announce it again.")
    roles = OPERATIONS
    parent = "maintenance"
    form_class = CancellationForm
    button_style = "danger"

    def load(self) -> Maintenance:
        return get_object_or_404(Maintenance, number=self.kwargs["number"])

    def available(self) -> bool:
        return not_over(clock.now()).filter(pk=self.object.pk).exists()

    def facts(self) -> Facts:
        return [(column.label, column.html(self.object)) for column in TERMS]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        cancel_maintenance(stamp, self.object, data["reason"])
        return Done(_("The maintenance is cancelled."), url("maintenance"))


@compiled
def _interruptions(day: date, agent: int | None) -> QuerySet[Maintenance]:
    return not_over(clock.instant(day)).filter(Q(agent=None) | Q(agent=agent), interrupts=True)


class ComingInterruption(Card):
    name = "coming-interruption"
    place = Place.BANNER
    roles = EVERYONE
    template = "notices/maintenance_banner.html"

    def context(self) -> dict[str, Any] | None:
        now = clock.now()
        rows = _interruptions(now.date(), self.viewer.agent.pk if self.viewer.agent else None)
        soon = [row for row in rows if row.ends_at > now and row.starts_at <= now + BANNER_AHEAD]
        return {"maintenance": soon[0]} if soon else None
