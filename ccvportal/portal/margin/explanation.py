"""Each requirement, and how it was worked out (articles 325 and 416 to 423)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.portal.margin import add_ons
from ccvportal.portal.margin.charts import requirement_charts
from ccvportal.portal.margin.vocabulary import HOW, TABS, explanation_url, standing_columns
from ccvportal.rulebook.parameters import definitions, parameters_on
from ccvportal.rulebook.readable import readable
from ccvportal.web import charts
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    Money,
    Nested,
    Number,
    Price,
    Serial,
    Shares,
    Status,
    Text,
    Texts,
)
from ccvportal.web.filters import choice_filter, period_filters, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Route, Section, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import OVERSEERS, READERS, Viewer
from guarantees.margin import explanation
from guarantees.margin.snapshots import accounts_of
from guarantees.models import Call, Requirement

LARGEST = 12
CONCEPTS = {concept.value: concept.label for concept in Call.MARGIN}
BASES = {"model": _("Modelled"), "stale": _("Stale price"), "flat": _("Flat rate"), "cash": _("Cash balance")}
CLEARER = Code("clearing_agent", _("Clearing agent"))
CONCEPT = Choice("concept", _("Concept"), choices=CONCEPTS)
WORST_DAYS = [Day("date", _("Returns of"), lambda row: row[0]), Money("loss", _("Loss"), lambda row: row[1])]
CHANGED = [
    Code("security", _("Security"), lambda row: row[0]),
    Shares("before", _("Shares before"), lambda row: row[1]),
    Shares("after", _("Shares now"), lambda row: row[2]),
]
ACCOUNT = Text("account", _("Account"))
POSITION_COLUMNS = show(
    "security",
    "quantity",
    "amount",
    "mark",
    "basis",
    "market_risk",
    "loss_to_market",
    "add_ons",
    "risk",
    ACCOUNT,
    links={"mark": lambda row: row["origin"]},
)
ACCOUNTS = Nested(
    "accounts",
    _("Position accounts"),
    "sections",
    columns=[
        CLEARER,
        CONCEPT,
        Money("portfolio", _("Expected shortfall")),
        Money("flat", _("Flat rate")),
        Money("loss_to_market", _("Loss to market")),
        Money("risk", _("Net risk")),
        Nested("worst_days", _("Worst scenarios"), columns=WORST_DAYS),
        Money("scaled", _("Expected shortfall at today's volatility")),
        Money("unscaled", _("Expected shortfall, unscaled and weighted")),
        Money("floor", _("Responsive floor"), "floor__amount"),
        Money("volatility", _("The portfolio's daily volatility"), "floor__volatility"),
        Number("market_factor", _("Market factor"), "floor__market_factor"),
        add_ons.CONCENTRATION,
        add_ons.WRONG_WAY,
        Nested("add_ons", _("Add-ons"), add_ons.rows_of, columns=add_ons.CALCULATION),
    ],
)


class Requirements(Listing[Requirement]):
    name = "requirements"
    path = "guarantees/requirements/"
    title = _("Determinations")
    roles = READERS
    owner = "agent"
    tabs = TABS
    nav = Nav(Section.GUARANTEES, 25, roles=OVERSEERS)
    empty = _("No determination has run yet. They run hourly from 09:30, and at the close.")
    order = ["-id"]
    filters = period_filters("determination__date")
    api_fields = [
        Instant("at", _("Determined at"), "determination__at"),
        Serial("determination", _("Folio"), "determination_id"),
        Flag("closing", _("At the close"), "determination__closing"),
        *standing_columns("standing"),
    ]
    columns = show_all(links={"at": explanation_url})

    def rows(self) -> Iterable[Requirement]:
        return Requirement.objects.select_related("determination").defer("determination__accounts")


def sections_seen(
    viewer: Viewer, agent: int, sections: list[explanation.Section]
) -> list[explanation.Section]:
    """All of an agent's sections, or for its clearing agent only those of the account that it clears."""
    if viewer.sees(agent, own_only=True):
        return sections
    seen = [each for each in sections if viewer.sees(each.clearing_agent, own_only=True)]
    return [add_ons.of_one_account(each) for each in seen]


@dataclass
class Explained:
    """A requirement as one viewer may see it: a clearing agent sees only the account that it clears."""

    row: Requirement
    viewer: Viewer

    @property
    def whole(self) -> bool:
        return self.viewer.sees(self.row.agent_id, own_only=True)

    @cached_property
    def sections(self) -> list[explanation.Section]:
        return sections_seen(self.viewer, self.row.agent_id, explanation.sections_of(self.row))

    @cached_property
    def own_group(self) -> list[str]:
        return explanation.own_group_of(self.row)

    @cached_property
    def changes(self) -> explanation.Changes | None:
        changes = explanation.changes_of(self.row)
        return changes if self.whole or changes is None else replace(changes, quantities=[])

    @property
    def _add_ons_on(self) -> list[str]:
        """How the names of the parameters begin, of each add-on that the determination applied."""
        kept = {
            "concentration_": self.row.determination.volumes_id,
            "wrong_way_": self.row.determination.own_group_id,
        }
        return [start for start, snapshot in kept.items() if snapshot]

    @property
    def parameters(self) -> list[dict[str, Any]]:
        rules, stored = parameters_on(self.row.determination.date), self.row.determination.parameters
        return [
            {
                "name": name,
                "label": each.label,
                "value": stored[name],
                "readable": readable(name, stored[name]),
                "assumed": rules.is_assumed(name),
            }
            for name, each in definitions().items()
            if name in stored
            and name.startswith(("margin_", "minimum_", "contributions_", *self._add_ons_on))
        ]

    @property
    def answered_for(self) -> list[str]:
        accounts = accounts_of(self.row.determination) if self.whole else []
        ids = {each.agent for each in accounts if each.answered and each.clearing_agent == self.row.agent_id}
        return list(Agent.objects.filter(pk__in=ids).values_list("code", flat=True))


class OfARequirement(Route[Explained]):
    roles = READERS

    def load(self) -> Explained:
        rows = Requirement.objects.select_related("agent", "determination")
        which = {"agent__code": self.kwargs["code"], "determination__folio": self.kwargs["folio"]}
        return Explained(self.viewer.find(rows, "agent", **which), self.viewer)


def _risk_chart(section: explanation.Section) -> dict[str, Any] | None:
    lines = [line for line in section.lines if line.security][:LARGEST]
    series = {
        _("Market risk"): [line.market_risk for line in lines],
        _("Loss to market"): [line.loss_to_market for line in lines],
    }
    if section.add_ons:
        series[_("Add-ons")] = [line.add_ons for line in lines]
    if not lines[1:]:
        return None
    keys = [line.security for line in lines]
    return charts.sideways(charts.bars(keys, series, centavos=True, stacked=True))


def sections_context(sections: list[explanation.Section]) -> dict[str, Any]:
    """What ``margin/sections.html`` shows."""
    shown = [(each, _risk_chart(each), add_ons.tables_of(each)) for each in sections]
    return {"sections": shown, "worst_columns": WORST_DAYS}


class RequirementPage(OfARequirement, Page[Explained]):
    name = "requirement"
    path = "guarantees/requirements/<str:code>/<int:folio>/"
    title = HOW
    parent = "requirements"
    buttons = ["requirement-file"]
    template = "margin/explanation.html"
    api_fields = [
        *standing_columns("row__standing"),
        AgentCode(source="row__agent"),
        Instant("at", _("Determined at"), "row__determination__at"),
        Money("minimum", _("Minimum contribution"), "row__minimum"),
        Money("ordinary", _("Ordinary contribution"), "row__own_ordinary"),
        Money("extraordinary", _("Extraordinary contribution"), "row__own_extraordinary"),
        Money("answered_ordinary", _("Ordinary risk that it answers for"), "row__answered_ordinary"),
        Money("answered_extraordinary", _("Late risk that it answers for"), "row__answered_extraordinary"),
        Money("change_from_positions", _("Positions opened and settled"), "changes__positions"),
        Money("change_from_prices", _("Prices, volatility and parameters"), "changes__prices"),
        Money("change_from_other", _("The minimum, and risk answered for"), "changes__other"),
        ACCOUNTS,
        Nested(
            "parameters",
            _("Parameters"),
            columns=[
                Code("name", _("Parameter")),
                Text("value", _("Value")),
                Flag("assumed", _("Assumed value")),
            ],
        ),
        Texts("own_group", _("Securities of its own group")),
    ]
    figures = show("requirement", "collateral", "excess", "shortfall")

    def heading(self) -> Words:
        return f"{HOW} · {self.object.row.agent}"

    def context(self) -> dict[str, Any]:
        changes = self.object.changes
        return {
            "row": self.object.row,
            "standing": self.object.row.standing,
            **sections_context(self.object.sections),
            "changes": changes,
            "previous": changes and explanation_url(changes.previous),
            "changed": changes.quantities[:LARGEST] if changes else [],
            "changed_parameters": [
                (definitions()[name].label, readable(name, before), readable(name, after))
                for name, before, after in (changes.parameters if changes else [])
            ],
            "changed_columns": CHANGED,
            **requirement_charts(self.object.row.agent, self.object.row.determination),
        }


def _basis(line: explanation.Line) -> str:
    return "cash" if not line.security else "stale" if line.stale else "model" if line.modelled else "flat"


def position_rows(agent: str, sections: list[explanation.Section], **marks_at: int) -> list[dict[str, Any]]:
    """A row for each position. ``marks_at`` names the determination whose marks they open to, if any."""
    return [
        {
            "line": line,
            "agent": agent,
            "clearing_agent": section.clearing_agent,
            "concept": section.concept.value,
            "account": f"{section.clearing_agent} · {section.concept.label}",
            "basis": _basis(line),
            "origin": line.security and url("mark", key=line.security, **marks_at),
        }
        for section in sections
        for line in section.lines
    ]


class RequirementPositions(OfARequirement, Listing[Any, Explained]):
    name = "requirement-positions"
    path = "guarantees/requirements/<str:code>/<int:folio>/positions/"
    title = _("Positions, and each one's share of the risk")
    lede = _("Shares to receive and cash to collect are positive. A negative risk offsets the others.")
    parent = "requirement"
    owner = SCOPED
    empty = _("It had no open position at this determination.")
    filters = {
        "security": text_filter("line__security", _("Security")),
        "concept": choice_filter("concept", _("Concept"), CONCEPTS),
    }
    api_fields = [
        Code("security", _("Security"), "line__security"),
        AgentCode(),
        CLEARER,
        CONCEPT,
        Shares("quantity", _("Shares"), "line__quantity"),
        Money("amount", _("Amount"), "line__amount"),
        Price("mark", _("Mark"), "line__mark"),
        Status("basis", _("Basis"), choices=BASES, tones={"stale": "warn", "flat": "info"}),
        Money("market_risk", _("Market risk"), "line__market_risk"),
        Money("loss_to_market", _("Loss to market"), "line__loss_to_market"),
        Money("risk", _("Net risk"), "line__risk"),
        Money("add_ons", _("Add-ons"), "line__add_ons"),
    ]
    api_sorts = {"account": "account"}
    columns = POSITION_COLUMNS
    export_columns = [*api_fields[:-1], ACCOUNT, api_fields[-1]]

    def rows(self) -> list[dict[str, Any]]:
        return position_rows(self.kwargs["code"], self.object.sections, determination=self.kwargs["folio"])
