"""How each share of the clearing fund is worked out, and what sizing the fund by stress would ask."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.http import Http404
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common import clock
from ccvportal.portal.risk_tests.stress_cases import scenario_name
from ccvportal.rulebook.business_days import month_start
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web.columns import AgentCode, Day, Flag, Instant, Money, Text
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import READERS
from guarantees.clearing_fund.size import (
    Peak,
    clearing_members,
    foreseen_shares,
    last_months_peaks,
    share_behind,
)
from guarantees.clearing_fund.size_rules import Share
from guarantees.margin.standing import fund_requirements
from guarantees.models import FundRequirement

FUND_TABS = ["clearing-fund-requirements", "clearing-fund-proposal"]
TERMS = [
    Money("minimum", _("Clearing fund minimum"), "share__minimum"),
    Money("by_margin", _("By last month's margin"), "share__by_margin"),
    Money("own_stress", _("Its peak stress loss"), "share__own_stress"),
    Money("all_stress", _("All members' peak stress losses"), "share__all_stress"),
    Money("two_largest", _("Two largest defaults"), "share__two_largest"),
    Money("size", _("Fund that covers them, with its cushion"), "share__size"),
    Money("by_stress", _("By stress"), "share__by_stress"),
    Money("proposed", _("Share if sized by stress"), "share__proposed"),
    Flag("adopted", _("Sized by stress"), "share__adopted"),
]


@dataclass(frozen=True)
class MonthsShare:
    """``required`` is what was set for a month; in a proposal, what is required today."""

    agent: Agent
    month: date
    required: int
    share: Share | None

    @cached_property
    def peak(self) -> Peak | None:
        """Where its stress comes from. A defaulter's counts for nothing."""
        return (
            last_months_peaks(self.month).get(self.agent.pk) if self.share and self.share.own_stress else None
        )


def _proposal() -> list[MonthsShare]:
    today = clock.today()
    roster, month, required = Roster(today), month_start(today, 1), fund_requirements()
    shares = foreseen_shares(business_calendar().on_or_after(month), roster, parameters_on(today))
    members = clearing_members(roster)
    return [MonthsShare(agent, month, required.get(pk, 0), shares[pk]) for pk, agent in members.items()]


class Proposal(Listing[MonthsShare]):
    name = "clearing-fund-proposal"
    path = "guarantees/clearing-fund/proposal/"
    title = _("Next month, sized by stress")
    lede = _(
        "Each share of a fund that covers the two largest defaults, from this month's stress tests so far."
    )
    roles = READERS
    owner = "agent"
    own_only = True
    parent = "clearing-fund-requirements"
    tabs = FUND_TABS
    template = "clearing_fund/proposal.html"
    empty = _("Only clearing agents have a share of the clearing fund.")
    api_fields = [Day("month", _("Month")), Money("required", _("Share required now")), *TERMS]
    columns = show_all(
        without=["month", "minimum", "all_stress", "two_largest", "size", "adopted"],
        labels={"by_margin": _("By this month's margin")},
        links={"proposed": lambda row: url("clearing-fund-proposed-share", code=row.agent.code)},
        totals=["required", "proposed"],
    )

    def rows(self) -> list[MonthsShare]:
        return sorted(_proposal(), key=lambda row: -row.share.proposed if row.share else 0)

    def context(self) -> dict[str, Any]:
        first = business_calendar().on_or_after(month_start(clock.today(), 1))
        return {"first": first, "adopted": parameters_on(first).text("clearing_fund_sizing") == "cover_two"}


def _peak_scenario(row: MonthsShare) -> str:
    return scenario_name(row.peak.scenario, row.peak.historical) if row.peak else ""


class SharePage(Page[MonthsShare]):
    roles = READERS
    template = "clearing_fund/share.html"
    by_margin: Words = _("By last month's margin")
    api_fields = [
        AgentCode(),
        Day("month", _("Month")),
        Money("required", _("Amount required")),
        *TERMS,
        Instant("peak_at", _("Determination"), "peak__at"),
        Text("peak_scenario", _("Worst scenario"), _peak_scenario),
        Money("peak_loss", _("Loss"), "peak__loss"),
    ]
    fields = show()

    def context(self) -> dict[str, Any]:
        if not (peak := self.object.peak):
            return {}
        return {"scenario": _peak_scenario(self.object), "margin": peak.loss - peak.exposure}

    def heading(self) -> Words:
        return f"{self.title} · {self.object.agent.code} · {self.object.month:%Y-%m}"


class StoredShare(SharePage):
    name = "clearing-fund-share"
    path = "guarantees/clearing-fund/<day:month>/<str:code>/"
    title = _("Share of the clearing fund")
    parent = "clearing-fund-requirements"
    figures = show("required")

    def load(self) -> MonthsShare:
        which = {"month": self.kwargs["month"], "agent__code": self.kwargs["code"]}
        row = self.viewer.find(FundRequirement.objects.all(), "agent", own_only=True, **which)
        return MonthsShare(row.agent, row.month, row.amount, share_behind(row))


class ProposedShare(SharePage):
    name = "clearing-fund-proposed-share"
    path = "guarantees/clearing-fund/proposal/<str:code>/"
    title = _("Proposed share")
    lede = Proposal.lede
    parent = "clearing-fund-proposal"
    by_margin = _("By this month's margin")
    figures = show("required", "proposed", labels={"required": _("Share required now")})

    def load(self) -> MonthsShare:
        for row in _proposal():
            if row.agent.code == self.kwargs["code"] and (
                self.viewer.sees_all or row.agent == self.viewer.agent
            ):
                return row
        raise Http404
