"""One closed day's page: what needs attention, the day in figures, and then the tables that have rows."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from django.http import QueryDict
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext, pgettext_lazy

from ccvportal.common.money import money_text
from ccvportal.operations.closed_days.summary import summary_of
from ccvportal.operations.models import DayClose
from ccvportal.portal.closed_days.day import DAY_PATH, closed_day
from ccvportal.web.columns import Day, Instant, Integer, LongText, Money, Nested, Text
from ccvportal.web.long_files import PREPARE_IF_LONG
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Link, Words, routes, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import READERS

Figures = dict[str, Any]


class Behind(NamedTuple):
    """The table whose rows make up a figure. With ``own``, an agent's figure is of its own rows alone."""

    table: str
    filters: dict[str, str] = {}
    own: bool = False


LATE, AFFECTED = {"role": "late"}, {"role": "affected"}
BEHIND = {
    "trades": Behind("day-trades"),
    "traded": Behind("day-trades"),
    "netted": Behind("day-netting"),
    "settled": Behind("day-settled"),
    "open": Behind("day-open"),
    "late": Behind("day-open", LATE),
    "affected": Behind("day-open", AFFECTED),
    "called": Behind("day-calls"),
    "called_pending": Behind("day-calls", {"status": "pending"}),
    "suspended": Behind("day-suspensions"),
    "penalties_charged": Behind("day-penalties", LATE),
    "penalties_in_favour": Behind("day-penalties", AFFECTED),
    "cash_settlements_charged": Behind("day-cash-settlements", LATE),
    "cash_settlements_in_favour": Behind("day-cash-settlements", AFFECTED),
    "fees": Behind("day-fees"),
    "settlement_cash": Behind("day-balances", own=True),
    "requirement": Behind("day-requirements", own=True),
    "contributions": Behind("day-requirements", own=True),
    "clearing_fund_requirement": Behind("day-requirements", own=True),
    "clearing_fund": Behind("day-requirements", own=True),
}
# Each card's title, its figures, and what it says if all are zero.
CARDS = [
    (_("What failed"), ("open", "late", "affected"), _("No obligation was left late or affected.")),
    (
        _("Calls and charges"),
        (
            *("called", "called_pending", "penalties_charged", "penalties_in_favour"),
            *("cash_settlements_charged", "cash_settlements_in_favour", "fees"),
        ),
        _("There was no call and no charge."),
    ),
    (
        _("Closing balances"),
        ("settlement_cash", "contributions", "requirement", "clearing_fund", "clearing_fund_requirement"),
        _("Every account was empty."),
    ),
]
TABLES = [
    *("day-suspensions", "day-calls", "day-open", "day-cash-settlements", "day-penalties", "day-fees"),
    *("day-requirements", "day-balances", "day-settled", "day-netting", "day-trades", "day-totals"),
]


def _matters(day: Figures) -> Iterator[tuple[str, str]]:
    """What the close left for somebody to see to, the gravest first, each by the key of its figure."""
    if count := day["suspended"]:
        text = ngettext("%(count)s agent was suspended.", "%(count)s agents were suspended.", count)
        yield "suspended", text % {"count": count}
    if count := day["calls_pending"]:
        text = ngettext(
            "%(count)s call, issued for %(amount)s, had not been covered.",
            "%(count)s calls, issued for %(amount)s, had not been covered.",
            count,
        )
        yield "called_pending", text % {"count": count, "amount": money_text(day["called_pending"])}
    if amount := day["cash_settlements_charged"]:
        text = str(_("Cash settlements of %(amount)s were to be paid, at their first figure."))
        yield "cash_settlements_charged", text % {"amount": money_text(amount)}
    if count := day["late_obligations"]:
        text = ngettext(
            "%(count)s obligation of %(amount)s was late.",
            "%(count)s obligations of %(amount)s in all were late.",
            count,
        )
        yield "late", text % {"count": f"{count:,}", "amount": money_text(day["late"])}
    if amount := day["penalties_charged"]:
        text = str(_("Penalties of %(amount)s were to be taken at the next opening."))
        yield "penalties_charged", text % {"amount": money_text(amount)}
    if count := day["affected_obligations"]:
        text = ngettext(
            "%(count)s obligation of %(amount)s was waiting on another's delay.",
            "%(count)s obligations of %(amount)s in all were waiting on another's delay.",
            count,
        )
        yield "affected", text % {"count": f"{count:,}", "amount": money_text(day["affected"])}


class DaySummary(Page[Record]):
    name = "closed-day"
    path = DAY_PATH
    title = _("A closed day")
    lede = _("As it stood at the close. Amounts netted, settled and open count purchases and sales alike.")
    roles = READERS
    parent = "closed-days"
    template = "closed_days/day.html"
    api_fields = [
        Integer("trades", _("Trades received")),
        Money("traded", _("Value traded")),
        Money("netted", _("Value netted")),
        Money("settled", _("Value settled")),
        Money("open", _("Value left open")),
        Money("requirement", _("Contributions required")),
        Money("contributions", _("Contributions")),
        Day("date", _("Date")),
        Instant("closed_at", _("Time of the close")),
        Integer("late_obligations", pgettext_lazy("close", "Late obligations")),
        Money("late", pgettext_lazy("close", "Late, to deliver or pay")),
        Integer("affected_obligations", pgettext_lazy("close", "Affected obligations")),
        Money("affected", pgettext_lazy("close", "Affected by another's delay")),
        Integer("calls", _("Calls")),
        Money("called", pgettext_lazy("close", "Calls, as issued")),
        Integer("calls_pending", pgettext_lazy("close", "Calls not covered")),
        Money("called_pending", pgettext_lazy("close", "Calls not covered, as issued")),
        Integer("suspended", pgettext_lazy("close", "Agents suspended")),
        Money("penalties_charged", pgettext_lazy("close", "Penalties to pay")),
        Money("penalties_in_favour", pgettext_lazy("close", "Penalties to collect")),
        Money("cash_settlements_charged", pgettext_lazy("close", "Cash settlements to pay")),
        Money("cash_settlements_in_favour", pgettext_lazy("close", "Cash settlements to collect")),
        Money("fees", pgettext_lazy("close", "Fees billed, before VAT")),
        Money("settlement_cash", pgettext_lazy("close", "Cash in settlement accounts")),
        Money("clearing_fund_requirement", _("Clearing fund required")),
        Money("clearing_fund", _("Clearing fund")),
        Nested(
            "attention",
            pgettext_lazy("close", "Left to see to"),
            columns=[
                Text("figure", pgettext_lazy("close", "Figure")),
                LongText("text", _("Text")),
                Text("page", _("Page")),
            ],
        ),
    ]
    fields = show()

    def load(self) -> Record:
        day = closed_day(self)
        found: Figures = {**day.totals()._asdict(), **summary_of(day)._asdict()}
        matters = [{"figure": key, "text": text, "page": self._table(key)} for key, text in _matters(found)]
        return {"date": day.close.date, "closed_at": day.close.at, "attention": matters, **found}

    def _table(self, key: str) -> str:
        behind, agent = BEHIND[key], self.viewer.agent
        own = {"agent": agent.code} if behind.own and agent and self.viewer.sees_many else {}
        return url(behind.table, **self.kwargs, **behind.filters, **own)

    def _figure(self, key: str) -> dict[str, Any]:
        field = next(each for each in self.api_fields if each.key == key)
        page = self.object[key] and self._table(key)
        return {"label": field.label, "value": field.html(self.object), "page": page}

    def _tables(self) -> Iterator[str]:
        for route in (routes()[name] for name in TABLES):
            if route.admits(self.viewer):
                listing: Any = route(self.request, self.viewer, self.kwargs)
                if listing.open().ask(QueryDict()).has_more_than(0):
                    yield listing.embedded()

    def context(self) -> dict[str, Any]:
        cards = [
            (title, [self._figure(key) for key in keys if self.object[key]], empty)
            for title, keys, empty in CARDS
        ]
        lead = [self._figure(key) for key in ("trades", "traded", "netted", "settled")]
        day: Figures = dict(self.object)
        loans = day["open"] < day["late"] + day["affected"]
        return {"lead": lead, "summary": cards, "loans": loans, "tables": list(self._tables())}

    def heading(self) -> Words:
        return _("Close of %(day)s") % {"day": self.kwargs["day"]}

    def get_buttons(self) -> Iterable[str | Link]:
        days, day = DayClose.objects.order_by("date").values_list("date", flat=True), self.kwargs["day"]
        if before := days.filter(date__lt=day).last():
            yield Link(self.name, {"day": before}, _("Previous close"))
        if after := days.filter(date__gt=day).first():
            yield Link(self.name, {"day": after}, _("Next close"))
        yield "day-margin-file"
        yield Link("day-pack", {PREPARE_IF_LONG: 1})
