"""Limits that the CCV found above what their method gives, and their correction (article 314)."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.agents import limit_findings
from ccvportal.agents.models import Agent, Limit, LimitFinding
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.money import pesos
from ccvportal.portal.agents.limits import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Instant, LongText, Money, Status
from ccvportal.web.fields import AgentField, MoneyField, ReasonField
from ccvportal.web.listings import Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, url
from ccvportal.web.viewer import AGENTS, DESK, READERS, Viewer

GRANTOR = "limit__clearing_agent"
STATES = {"to_correct": _("To be corrected"), "corrected": _("Limit corrected")}


class LimitFindings(Listing):
    name = "limit-findings"
    path = "limits/findings/"
    title = _("Limits to correct")
    lede = _(
        "The CCV found each of these above what the clearing agent's approved method gives (article 314)."
    )
    roles = READERS
    parent = "limits"
    tabs = TABS
    buttons = ["find-limit-too-high"]
    owner = GRANTOR
    own_only = True
    order = ["-id"]
    empty = _("No limit has been found too high.")
    api_fields = [
        Instant("at", _("When")),
        AgentCode(label=_("Clearing agent"), source=GRANTOR),
        AgentCode("sponsored_agent", _("Clears for"), "limit__agent"),
        Money("reported", _("Limit"), "limit__amount"),
        Money("by_method", _("By its method")),
        Status(
            "state",
            _("State"),
            lambda row: "corrected" if row.corrected_from else "to_correct",
            choices=STATES,
            tones={"to_correct": "warn", "corrected": "good"},
        ),
        Instant("corrected_from", _("Corrected from")),
        LongText("reason", _("Reason")),
    ]

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [self.viewer.scope(limit_findings.uncorrected(), GRANTOR, own_only=True)]

    def rows(self) -> Any:
        return limit_findings.findings()

    def row_buttons(self, row: Any) -> Iterable[Link]:
        if self.viewer.agent and not row.corrected_from:
            values = {"agent": row.limit.agent.code, "amount": pesos(row.by_method)}
            yield Link("set-limit", values, _("Correct the limit"))


class FindingForm(forms.Form):
    clearing_agent = AgentField(Agent.objects.clearing(), label=_("Clearing agent"))
    agent = AgentField(label=_("Clears for"))
    by_method = MoneyField(label=_("By its method"), zero=True)
    reason = ReasonField(help_text=_("The agent is shown this reason."))


class FindTooHigh(Action):
    name = "find-limit-too-high"
    path = "limits/findings/new/"
    title = _("Give notice of a wrong limit")
    lede = _("The clearing agent is told at once. The limit holds until it sets a lower one (article 314).")
    roles = DESK
    parent = "limit-findings"
    form_class = FindingForm

    def offered(self) -> bool:
        return Limit.objects.exclude(clearing_agent=None).filter(amount__gt=0).exists()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit_findings.find_too_high(stamp, **data)
        return Done(_("The clearing agent has been told to correct the limit."), url("limit-findings"))


@compiled
def _to_correct(viewer: Viewer) -> QuerySet[LimitFinding]:
    return viewer.scope(limit_findings.uncorrected(), GRANTOR, own_only=True)


class LimitsToCorrect(Card):
    name = "limits-to-correct"
    place = Place.TODAY_ALERTS
    roles = AGENTS
    template = "agents/limits_to_correct.html"
    order = 40

    def context(self) -> dict[str, Any] | None:
        rows = _to_correct(self.viewer)
        return {"findings": rows} if rows else None
