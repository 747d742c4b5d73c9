"""The catalogue and the procedure's table, for anybody to check against the articles; and conflicts."""

from collections import defaultdict
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.common.money import money_text
from ccvportal.common.roles import Role
from ccvportal.discipline.cases import seats
from ccvportal.discipline.cases.particulars import UNITS
from ccvportal.discipline.cases.procedure import CONDITIONS, SAME, TRANSITIONS
from ccvportal.discipline.cases.stages import STAGES
from ccvportal.discipline.cases.terms import CATALOGUE_NOTICE
from ccvportal.discipline.models import AddedInfraction, Conflict
from ccvportal.discipline.sanctions.catalogue import IMPOSED_BY, INFRACTIONS, Infraction
from ccvportal.discipline.sanctions.measures import unit_on
from ccvportal.discipline.surveillance.duties import escalations
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.sanctions import commands
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Choice, Code, Day, Instant, Integer, LongText, Text, Texts
from ccvportal.web.fields import AgentField, ReasonField
from ccvportal.web.filters import choice_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.viewer import EVERYONE

ALL_STATES = vocabulary.translated({state: stage.label for state, stage in STAGES.items()})


def _leads_to(row: Infraction) -> list[str]:
    return [f"{code} ({term})" for code, term in escalations(row.code)]


def _since(row: Infraction) -> date | None:
    return None if row.effective_from == date.min else row.effective_from


class Catalogue(Listing[Infraction]):
    name, path, title = "infractions", "discipline/infractions/", _("Catalogue of infractions")
    roles, owner, tabs, buttons = EVERYONE, SHARED, vocabulary.TABS, ("add-infraction",)
    page_size, empty = 100, _("No infraction matches.")
    filters = {"type": choice_filter("type", _("Type"), vocabulary.TYPES)}
    api_fields = [
        Code("code", _("Infraction"), sort=False),
        Choice("type", _("Type"), choices=vocabulary.TYPES),
        Text("description", _("Description"), lambda row: gettext(row.description)),
        Code("obligation", _("Obligation")),
        Integer("minimum", _("Fewest days"), lambda row: row.minimum or None),
        Integer("maximum", _("Most days"), lambda row: row.maximum or None),
        Text("imposed_by", _("Imposed by"), lambda row: gettext(IMPOSED_BY[row.type])),
        Texts("escalates_to", _("Escalates to"), _leads_to),
        Day("effective_from", _("In force from"), _since),
    ]

    def rows(self) -> list[Infraction]:
        return [*INFRACTIONS, *(row.as_rule() for row in AddedInfraction.objects.order_by("id"))]

    def context(self) -> dict[str, Any]:
        unit, value = unit_on(clock.today())
        lede = gettext("Fines are days of the %(unit)s on the day of the breach: %(value)s today.")
        return {"lede": lede % {"unit": gettext(UNITS[unit]), "value": money_text(value)}}


class InfractionForm(forms.Form):
    norm = forms.CharField(label=_("Norm that sets the obligation"), max_length=100)
    description = forms.CharField(label=_("Description"), max_length=300)
    kind = forms.ChoiceField(label=_("Type"), choices=vocabulary.TYPES)
    minimum = forms.IntegerField(
        label=_("Fewest days"), min_value=0, initial=0, help_text=_("Zero for types A and D.")
    )
    maximum = forms.IntegerField(label=_("Most days"), min_value=0, initial=0)
    effective_from = forms.DateField(label=_("In force from"))


class AddInfraction(Action):
    name, path, title = "add-infraction", "discipline/infractions/add/", _("Add an infraction")
    lede = _("By decision of the Risk Committee. Agents are told at once, five business days ahead (604.05).")
    roles, parent, form_class, second_person = frozenset({Role.RISK}), "infractions", InfractionForm, True

    def initial(self) -> dict[str, Any]:
        return {"effective_from": CATALOGUE_NOTICE.last_day(clock.today(), business_calendar())}

    def command(self, data: dict[str, Any]) -> commands.AddInfraction:
        return commands.AddInfraction(**data)


class Procedure(Listing):
    name, path, title = "disciplinary-procedure", "discipline/procedure/", _("The procedure")
    lede = _(
        "The table that the system follows. A term starts on the business day after its notice is served."
    )
    roles, owner, tabs = EVERYONE, SHARED, vocabulary.TABS
    page_size, empty = 200, _("No step matches.")
    filters = {"state": choice_filter("source", _("Stage"), ALL_STATES)}
    api_fields = [
        Code("types", _("Type")),
        Choice("source", _("Stage"), choices=ALL_STATES),
        Text("term", _("Its term")),
        Texts("parts", _("Who acts"), sort=False),
        Choice("action", _("Action"), choices=vocabulary.ACTION_NAMES),
        Choice("when", _("Only when"), choices=vocabulary.translated(CONDITIONS)),
        Choice("target", _("Leads to"), choices=ALL_STATES),
        Code("article", _("Article")),
    ]

    def rows(self) -> list[dict[str, Any]]:
        parts = defaultdict(list)
        for row in TRANSITIONS:
            # Listing every stage at which people can be designated would bury the rest.
            if row.action != "designate" or row.source in {"proposed", "defence"}:
                parts[row.source, row.types, row.action, row.when, row.target, row.article].append(row.part)
        return [
            {
                **dict(zip(("source", "types", "action", "when", "target", "article"), key, strict=True)),
                "types": key[1].replace("?", ""),
                "term": STAGES[key[0]].term if key[4] != SAME else None,
                "parts": [vocabulary.PART_NAMES[part] for part in parts[key]],
            }
            for key in sorted(parts, key=lambda key: list(STAGES).index(key[0]))
        ]


class Conflicts(Listing):
    name, path, title = "conflicts", "discipline/conflicts/", _("Conflicts of interest")
    lede = _("Whoever has a conflict with an agent cannot read or decide its cases, or sit on their panels.")
    roles = frozenset({*seats.JUDGING_ROLES, Role.PROCESS_OFFICER})
    tabs, buttons = vocabulary.TABS, ("declare-conflict",)
    empty = _("No conflict has been declared.")
    api_fields = [
        Text("person", _("Name"), lambda row: seats.name_of(row.user)),
        AgentCode(),
        LongText("reason", _("Reason")),
        Instant("declared_at", _("Date")),
    ]

    def rows(self) -> Any:
        rows = Conflict.objects.select_related("user")
        return rows if self.viewer.has(KEEPERS) else rows.filter(user=self.viewer.user)


KEEPERS = frozenset({Role.COMMITTEE, Role.PROCESS_OFFICER})


class ConflictForm(forms.Form):
    person = forms.ModelChoiceField(
        User.objects.none(), label=_("Name"), to_field_name="username", empty_label=None
    )
    agent = AgentField()
    reason = ReasonField()


class DeclareConflict(Action):
    name, path, title = "declare-conflict", "discipline/conflicts/declare/", _("Declare a conflict")
    roles, parent, form_class = Conflicts.roles, "conflicts", ConflictForm

    def adjust(self, form: Any) -> None:
        people = seats.staff(*seats.JUDGING_ROLES) if self.viewer.has(KEEPERS) else [self.request.user]
        form.fields["person"].queryset = User.objects.filter(pk__in=[user.pk for user in people]).order_by(
            "username"
        )
        form.fields["person"].label_from_instance = seats.name_of

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        seats.declare_conflict(stamp, data["person"], data["agent"], data["reason"])
        return Done(
            _("The conflict was recorded. If that person sits on a panel, the committee should change it.")
        )
