"""Rehearsing any clearing agent's default on today's book."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.portal.defaults.plans import EXECUTION, PLAN_FIELDS, plan_context
from ccvportal.portal.defaults.workspace import WATCHERS
from ccvportal.web.columns import Integer, Money, Nested
from ccvportal.web.fields import AgentField
from ccvportal.web.pages import Page
from ccvportal.web.screens import show, show_all
from guarantees.clearing_fund.rules import total_of
from guarantees.models.clearing_fund import OWN_LAYERS
from settlement.defaults.rehearsal import Rehearsal, rehearse


class RehearsalForm(forms.Form):
    agent = AgentField(Agent.objects.clearing())
    shock = forms.IntegerField(
        label=_("Prices move against it by (%)"), min_value=0, max_value=100, initial=10, required=False
    )
    with_unregistered = forms.BooleanField(
        label=_("Suppose that its unregistered trades register"), required=False
    )


@dataclass(frozen=True)
class Rehearsed(Rehearsal):
    """The rehearsal that was asked for, and the loss if every unregistered trade registered."""

    loss_with_unregistered: int = 0


class DefaultRehearsal(Page[Rehearsed]):
    name = "default-rehearsal"
    path = "defaults/rehearsal/"
    title = _("Rehearse a default")
    lede = _(
        "The broker closes every account that the agent clears, and sells its collateral. Nothing changes."
    )
    roles = WATCHERS
    parent = "defaults"
    template = "defaults/rehearsal.html"
    query_form = RehearsalForm
    api_fields = [
        Money("loss", _("Loss"), lambda row: row.plan.to_meet),
        Money(
            "borne_by_others",
            _("Of that, by others"),
            lambda row: total_of(part for part in row.plan.parts if part.layer not in OWN_LAYERS),
        ),
        Money("uncovered", _("Beyond all resources"), "plan__uncovered"),
        *PLAN_FIELDS,
        Nested("executions", _("Supposed executions"), columns=EXECUTION),
        Integer("unregistered", _("Unregistered trades")),
        Money("loss_with_unregistered", _("Loss if they all register")),
    ]
    figures = show("loss", "borne_by_others", "uncovered")
    fields = show("executions", tables={"executions": show_all(totals=["proceeds"])})

    def load(self) -> Rehearsed:
        terms = clock.now(), self.params["agent"], Fraction(self.params["shock"] or 0, 100)
        with snapshot():
            asked = whole = rehearse(*terms, with_unregistered=self.params["with_unregistered"])
            if asked.unregistered and not self.params["with_unregistered"]:
                whole = rehearse(*terms, with_unregistered=True)
        return Rehearsed(asked.executions, asked.plan, asked.unregistered, whole.plan.to_meet)

    def context(self) -> dict[str, Any]:
        return {**plan_context(self.object.plan), "counted": self.params["with_unregistered"]}
