"""The list of defaults, and the page that walks staff through one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet, Sum
from django.shortcuts import get_object_or_404
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Suspension
from ccvportal.common import clock
from ccvportal.common.roles import Role
from ccvportal.portal.defaults.plans import EXECUTION, LAYER, PLAN_FIELDS, plan_context
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Instant,
    Integer,
    LongText,
    Money,
    Nested,
    Serial,
    Shares,
    Status,
    Text,
    Texts,
)
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, Nav, Route, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OVERSEERS
from guarantees.calls.charges import unpaid_charges
from guarantees.clearing_fund import general_calls, waterfall
from guarantees.clearing_fund.direction import awaits_direction
from guarantees.clearing_fund.rules import total_of
from guarantees.models import Default, Direction, Draw
from guarantees.models.clearing_fund import OWN_LAYERS
from settlement.defaults.application import pays_from_own_contributions
from settlement.defaults.estate import Estate, Plan
from settlement.defaults.porting import sponsored_accounts
from settlement.defaults.share_sales import saleable
from settlement.defaults.unsettled import registered, unregistered_trades
from settlement.models import CloseOut, Trade

WATCHERS = OVERSEERS | {Role.BOARD}
State = Default.State
STATE = Status(
    "state",
    _("State"),
    choices=State.choices,
    tones={State.TAKEN_OVER: "bad", State.SETTLING: "warn", State.CLOSED: "good"},
)
SUSPENDED = Instant("suspended_at", _("Suspended"), "suspension__started_at")
CAUSE = Choice("cause", _("Cause"), "suspension__cause", choices=Suspension.Cause.choices)
DRAW = [
    Instant("at", _("When")),
    Choice("reason", _("Concept"), choices=Draw.Reason.choices),
    LAYER,
]


def _standing_default(folio: int) -> Default:
    return get_object_or_404(Default.objects.standing(), folio=folio)


class OfDefault(Route[Default]):
    def load(self) -> Default:
        return _standing_default(self.kwargs["folio"])

    def heading(self) -> str:
        return f"{self.title} · {self.object.agent}"


class Defaults(Listing[Default]):
    name = "defaults"
    path = "defaults/"
    title = _("Defaults")
    lede = _("A definitive suspension opens one by the next cycle.")
    roles = WATCHERS
    nav = Nav(Section.FAILS, 80)
    empty = _("No agent is in default. A rehearsal shows what would happen if one were.")
    buttons = ["default-rehearsal"]
    order = ["-folio"]
    api_fields = [
        Serial("folio", _("Folio")),
        AgentCode(),
        SUSPENDED,
        CAUSE,
        STATE,
        Money("borne", _("Loss borne")),
    ]
    columns = show_all(
        links={
            "folio": lambda row: url("default", folio=row.folio),
            "agent": lambda row: url("default", folio=row.folio),
        }
    )

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [Default.objects.standing().exclude(state=Default.State.CLOSED)]

    def rows(self) -> QuerySet[Default]:
        borne = Sum("draws__amount", filter=Q(draws__reason__in=Draw.LASTING), default=0)
        return Default.objects.standing().annotate(borne=borne)


@dataclass
class Case:
    """A default as it stands now. Any other attribute is read from the `Default` itself."""

    default: Default

    def __getattr__(self, name: str) -> Any:
        return getattr(self.default, name)

    @cached_property
    def estate(self) -> Estate:
        return Estate.of(clock.today(), self.default)

    @cached_property
    def plan(self) -> Plan:
        return self.estate.plan

    @cached_property
    def borne_by_others(self) -> int:
        return total_of(waterfall.borne_by_others(self.default))

    @property
    def awaits_waterfall(self) -> bool:
        if not self.default.agent.clears:
            return pays_from_own_contributions(self.estate, self.plan)
        return not self.default.applied_at or self.estate.has_more_to_meet

    @property
    def worth_selling(self) -> bool:
        """Whether selling its pledged securities would spare or repay anybody."""
        owing = self.awaits_waterfall if self.default.agent.clears else self.estate.has_more_to_meet
        return bool(self.estate.collateral and (owing or self.borne_by_others))

    @property
    def plan_context(self) -> dict[str, Any]:
        """``unsold`` says that others would pay while the defaulter still has securities (453)."""
        falls_on_others = any(part.layer not in OWN_LAYERS for part in self.plan.parts)
        return {**plan_context(self.plan), "unsold": falls_on_others and bool(self.estate.collateral)}

    @property
    def hired(self) -> list[Agent]:
        """The other clearing agents that clear a position of its own, and so answer for it."""
        accounts = self.default.agent.position_accounts.exclude(clearing_agent=self.default.agent)
        return [each.clearing_agent for each in accounts if each.clearing_agent and registered([each.pk])]

    @property
    def collateral(self) -> list[dict[str, Any]]:
        pledged = self.estate.collateral.items()
        return [{"owner": fund.owner, "security": key, "shares": shares} for (fund, key), shares in pledged]

    @cached_property
    def direction(self) -> Direction | None:
        return self.default.directions.order_by("id").last()

    @cached_property
    def awaits_direction(self) -> bool:
        return awaits_direction(clock.today(), self.default)

    @cached_property
    def unregistered(self) -> QuerySet[Trade]:
        """The trades that it made or clears, which may still register."""
        own = self.default.agent.position_accounts.values_list("pk", flat=True)
        return unregistered_trades([*self.estate.accounts, *own])

    @cached_property
    def saleable(self) -> list[tuple[Agent, str, int]]:
        return saleable(self.estate)

    @property
    def share_advances(self) -> Iterable[Any]:
        sums = self.default.share_advances.values("owner").order_by("owner")
        return sums.annotate(advanced=Sum("amount", filter=Q(amount__gt=0)), owed=Sum("amount"))


class Workspace(Page[Case]):
    name = "default"
    path = "defaults/<int:folio>/"
    title = _("Default")
    roles = WATCHERS
    parent = "defaults"
    template = "defaults/workspace.html"
    api_fields = [
        STATE,
        Money(
            "loss",
            _("Loss to meet"),
            lambda case: None if case.estate.not_closed_out else case.plan.to_meet,
            note=_("Known once the positions are closed out."),
        ),
        Money("borne", _("Loss borne"), lambda case: total_of(waterfall.borne(case.default))),
        Money("borne_by_others", _("Of that, by others")),
        Serial("folio", _("Folio")),
        AgentCode(),
        SUSPENDED,
        CAUSE,
        Texts("causers", _("Caused by"), lambda case: case.estate.own[1:] or None),
        Instant("applied_at", _("Waterfall applied")),
        *PLAN_FIELDS,
        Nested(
            "positions",
            _("Positions taken over"),
            "estate__positions",
            columns=[
                Code("security", _("Security")),
                Shares("bought", _("Purchases")),
                Shares("sold", _("Sales")),
                Shares("in_hand", _("In its account")),
                Shares("broker", _("With the broker")),
                Shares("to_trade", _("To buy (+) or sell (-)")),
            ],
        ),
        Nested(
            "collateral",
            _("Collateral not sold"),
            columns=[
                Code("owner", _("Owner")),
                Code("security", _("Security")),
                Shares("shares", _("Shares")),
            ],
        ),
        Nested(
            "general_call",
            _("General call"),
            lambda case: general_calls.charges_of(case.default).order_by("id"),
            columns=[
                AgentCode(),
                Money("amount", _("Amount")),
                Money("paid", _("Paid")),
            ],
        ),
        Nested(
            "draws",
            _("What each has borne"),
            lambda case: case.draws.order_by("id"),
            columns=[*DRAW, Code("owner", _("Owner")), Money("amount", _("Amount"))],
        ),
        Nested(
            "share_advances",
            _("Advanced by the capital against members' securities"),
            columns=[
                Code("owner", _("Owner")),
                Money("advanced", _("Advanced")),
                Money("owed", _("Still owed")),
            ],
        ),
        Nested(
            "directions",
            _("The director general's directions"),
            lambda case: case.default.directions.order_by("-id"),
            columns=[
                Instant("at", _("When")),
                Text("author", _("Set by")),
                LongText("text", _("Course of action")),
            ],
        ),
        Integer("unregistered", _("Unregistered trades"), lambda case: case.unregistered.count()),
    ]
    figures = show("state", "loss", "borne", "borne_by_others")
    fields = show_all(
        without=["terms", "waterfall"],
        tables={"general_call": show_all(totals=["amount", "paid"]), "draws": show_all(totals=["amount"])},
    )
    listings = ["default-executions"]

    def load(self) -> Case:
        return Case(_standing_default(self.kwargs["folio"]))

    def heading(self) -> str:
        return f"{self.title} · {self.object.default.agent}"

    def context(self) -> dict[str, Any]:
        case = self.object
        still_open = case.estate.not_closed_out
        return {
            "still_open": still_open,
            "unregistered": case.unregistered.count(),
            "worth_selling": case.worth_selling,
            "hired": case.hired,
            "sponsored": [account.agent for account in sponsored_accounts(case.default)],
            "met_by": None if case.agent.clears else case.agent.caused_defaults.standing().first(),
            **(case.plan_context if case.awaits_waterfall and not still_open else {}),
        }


class Executions(OfDefault, Listing[CloseOut, Default]):
    name = "default-executions"
    path = "defaults/<int:folio>/executions/"
    title = _("The broker's executions")
    roles = WATCHERS
    parent = "default"
    owner = SCOPED
    empty = _("None has been recorded.")
    order = ["folio"]
    api_fields = [
        Serial("folio", _("Folio")),
        Instant("at", _("When")),
        *EXECUTION[:2],
        Money("proceeds", _("Proceeds")),
        EXECUTION[3],
        Text("reference", _("Reference")),
        Status(
            "state", _("State"), choices=CloseOut.State.choices, tones={"recorded": "info", "applied": "good"}
        ),
    ]

    def rows(self) -> QuerySet[CloseOut]:
        return CloseOut.objects.filter(default=self.object).select_related("security")

    def row_buttons(self, row: CloseOut) -> Iterable[Link]:
        recorded = row.state == CloseOut.State.RECORDED
        return [Link("void-execution", {"execution": row.folio}, _("Void"))] if recorded else []


class OpenDefaults(Card):
    name = "open-defaults"
    place = Place.CONSOLE_ALERTS
    roles = DESK | {Role.DIRECTOR_GENERAL}
    template = "defaults/alert.html"

    def context(self) -> dict[str, Any] | None:
        # A closed default is looked at too while its agent is in the register: a trade can register late.
        owing = Q(agent__in=unpaid_charges().values("agent"))
        unfinished = ~Q(state=State.CLOSED) | Q(agent__ends_on=None)
        live = Default.objects.standing().filter(owing | unfinished & ~Q(agent__kind=Agent.Kind.NON_CLEARING))
        cases = [
            case
            for case in map(Case, live.order_by("folio"))
            if case.awaits_waterfall or case.estate.not_closed_out
        ]
        return {"defaults": cases} if cases else None
