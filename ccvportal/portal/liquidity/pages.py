"""The coming days, each opened to its payers and resources; the record of the checks; and the alert."""

from datetime import timedelta
from typing import Any

from django.db.models import Case, F, Q, QuerySet, Value, When
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.portal.margin.charts import daily_lines
from ccvportal.web.columns import Choice, Column, Day, Flag, Instant, Integer, Money, Nested, Status, Text
from ccvportal.web.filters import choice_filter, period_filters
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import OVERSEERS
from settlement.liquidity.outlook import LiquidityDay, coming_days
from settlement.liquidity.rules import Source
from settlement.liquidity.watch import latest_gaps, worst_by_day
from settlement.models import LiquidityResult

TABS = ["liquidity", "liquidity-record"]
OUTCOMES = {"covered": _("Covered"), "gap": _("Not covered")}
TONES = {"covered": "good", "gap": "bad"}
COVER: list[Column] = [
    Integer("defaults", _("Defaults")),
    Text("payers", _("Who fails")),
    Money("payments", _("Their payments")),
    Money("cash", _("Usable cash")),
    Money("gap", _("Cash lacking")),
    Status("outcome", _("Outcome"), choices=OUTCOMES, tones=TONES),
]
SHOWN = ("outcome", "gap", "payers", "payments", "cash", "defaults")


class WrappedChoice(Choice):
    """Long labels that wrap, so that a phone shows a figure beside each."""

    css = "long"


RESOURCE: list[Column] = [
    Integer("defaults", _("Defaults")),
    WrappedChoice("source", _("Resource"), choices=Source),
    Money("held", _("Held by the CCV")),
    Money("securities", _("Securities, still to sell")),
    Money("withdrawable", _("Excess that can be withdrawn")),
    Money("away", _("Invested or not yet arrived")),
    Money("barred", _("Not for these payments")),
    Money("usable", _("Usable cash")),
]
PAYMENT: list[Column] = [
    Text("payer", _("Payer")),
    Text("clearing_agent", _("Clearing agent")),
    Money("to_pay", _("To pay")),
    Money("balance_to_collect", _("Cash balance to collect")),
    Money("in_account", _("Already in its account")),
    Money("amount", _("Still to pay")),
    Money("sales", _("Sales, not counted")),
    Flag("in_default", _("In default")),
]


def _days() -> list[LiquidityDay]:
    with snapshot():
        return coming_days(clock.now())


def _covers(day: LiquidityDay) -> list[dict[str, Any]]:
    return [
        {
            "day": day.day,
            "defaults": cover.defaults,
            "payers": cover.names,
            "payments": cover.payments,
            "cash": cover.cash,
            "gap": cover.gap,
            "outcome": "gap" if cover.gap else "covered",
        }
        for cover in day.covers
    ]


def _resources(day: LiquidityDay) -> list[dict[str, Any]]:
    return [
        {"defaults": cover.defaults, "source": source, "usable": each.usable, **vars(each)}
        for cover in day.covers
        for source, each in cover.resources.items()
    ]


def _payments(day: LiquidityDay) -> list[dict[str, Any]]:
    return [
        {
            **vars(each),
            "payer": payer.name,
            "clearing_agent": each.member.code,
            "amount": each.amount,
            "in_default": each.member.in_default,
        }
        for payer in day.payers
        for each in payer.payments
    ]


class ComingDays(Listing[dict[str, Any]]):
    name = "liquidity"
    path = "risk/liquidity/"
    title = _("Liquidity")
    lede = _(
        "For each coming day, what the largest one and two payers have to pay, against the cash that the CCV "
        "could use that day if they did not. It is worked out now, with unregistered trades included."
    )
    roles = OVERSEERS
    nav = Nav(Section.RISK, 75)
    tabs = TABS
    template = "liquidity/coming_days.html"
    empty = _("Nobody has anything to pay.")
    api_fields = [Day("day", _("Settlement date")), *COVER]
    columns = show("day", *SHOWN, links={"day": lambda row: url("liquidity-day", day=row["day"])})

    def rows(self) -> list[dict[str, Any]]:
        return [row for day in _days() if day.payers for row in _covers(day)]


class OneDay(Page[LiquidityDay]):
    name = "liquidity-day"
    path = "risk/liquidity/<day:day>/"
    title = _("A day's liquidity")
    roles = OVERSEERS
    parent = "liquidity"
    template = "liquidity/day.html"
    api_fields = [
        Day("day", _("Settlement date")),
        Nested("covers", _("Outcome"), _covers, columns=COVER),
        Nested("resources", _("Resources"), _resources, columns=RESOURCE),
        Nested("payers", _("Payers"), _payments, columns=PAYMENT, empty=_("Nobody has anything to pay.")),
    ]
    fields = show("payers", tables={"payers": show_all(without=["in_default"])})

    def load(self) -> LiquidityDay:
        if found := next((each for each in _days() if each.day == self.kwargs["day"]), None):
            return found
        raise Http404

    def heading(self) -> str:
        return _("Liquidity on %(day)s") % {"day": self.object.day}

    def context(self) -> dict[str, Any]:
        rows = _resources(self.object)
        # With an agent already in default, one default and two can be the same payers.
        covers = {each.names: each for each in self.object.covers if len(each.payers) >= each.defaults}
        cases = [
            (cover, [row for row in rows if row["defaults"] == cover.defaults]) for cover in covers.values()
        ]
        return {"cases": cases, "resource_columns": [RESOURCE[1], RESOURCE[-1], *RESOURCE[2:-1]]}


class Record(Listing[LiquidityResult]):
    name = "liquidity-record"
    path = "risk/liquidity/record/"
    title = _("Past checks")
    lede = _("What each check found: at the opening, with each determination and at the close.")
    roles = OVERSEERS
    parent = "liquidity"
    tabs = TABS
    template = "liquidity/record.html"
    empty = _("No check has found anything to pay yet.")
    order = ["-at", "due", "defaults"]
    filters = {
        "outcome": choice_filter("outcome", _("Outcome"), OUTCOMES),
        "occasion": choice_filter("occasion", _("Occasion"), LiquidityResult.Occasion),
        **period_filters("date"),
    }
    api_fields = [
        Instant("at", _("Checked at")),
        Choice("occasion", _("Occasion"), choices=LiquidityResult.Occasion),
        Day("due", _("Settlement date")),
        *COVER,
    ]
    columns = show("at", "due", *SHOWN)

    def defaults(self) -> dict[str, Any]:
        return {"since": clock.today() - timedelta(days=90)}

    def rows(self) -> QuerySet[LiquidityResult]:
        outcome = Case(When(Q(payments__gt=F("cash")), then=Value("gap")), default=Value("covered"))
        return LiquidityResult.objects.filter(payments__gt=0).annotate(outcome=outcome)

    def context(self) -> dict[str, Any]:
        days = (
            [] if self.form.errors else sorted(self.found.order_by().values_list("due", flat=True).distinct())
        )
        if not days:
            return {}
        one, two = ({row.due: row for row in worst_by_day(days[0], days[-1], count)} for count in (1, 2))
        series = {
            _("Largest payer"): [row.payments for row in one.values()],
            _("Two largest payers"): [two[day].payments for day in one],
            _("Usable cash without those two"): [two[day].cash for day in one],
        }
        return {"chart": daily_lines(list(one), series)}


class LiquidityAlert(Card):
    name = "liquidity-gaps"
    place = Place.CONSOLE_ALERTS
    roles = OVERSEERS
    template = "liquidity/alert.html"
    order = 17

    def context(self) -> dict[str, Any] | None:
        gaps = latest_gaps()
        return {"gaps": gaps} if gaps else None
