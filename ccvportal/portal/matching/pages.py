"""Comparing an order system's file with the CCV's trades, and acting on the result."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.allocations.allocating import allocate
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import without_flags
from ccvportal.common.rewording import reworded
from ccvportal.matching.comparing import allocations_in, compare, keep_comparison
from ccvportal.matching.models import Comparison
from ccvportal.matching.rules import Outcome
from ccvportal.portal.allocations.forms import MEGABYTES, RowsForm, records_field, sheet_in
from ccvportal.portal.allocations.instructions import Allocating
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Day, Instant, Integer, Serial, Text, Texts
from ccvportal.web.commands import Facts
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Route, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import AGENTS, OPERATORS

COUNTS = [str(outcome) for outcome in Outcome]


def warnings_of(comparison: Comparison) -> list[str]:
    """They were stored in the language of whoever uploaded the file."""
    return [without_flags(reworded(warning)) for warning in comparison.warnings]


FIELDS = [
    Serial("number", _("Number")),
    Instant("compared_at", _("Compared at"), "at"),
    Text("file", _("File"), "source"),
    Day("first_day", _("From")),
    Day("last_day", _("To")),
    *(Integer(str(outcome), outcome.label) for outcome in Outcome),
    Texts("warnings", _("Warnings"), warnings_of),
]


def comparison_of(route: Route[Any]) -> Comparison:
    return route.viewer.find(Comparison.objects, "agent", own_only=True, number=route.kwargs["number"])


class Comparisons(Listing[Comparison]):
    name = "comparisons"
    path = "matching/"
    title = _("Match with your order system")
    lede = _("Your latest 20 comparisons. Only your own firm sees them.")
    roles = AGENTS
    owner = "agent"
    own_only = True
    parent = "trades"
    buttons = ["compare-orders"]
    empty = _("Upload your order system's file to see what matches, differs or is missing.")
    api_fields = FIELDS
    columns = show_all(
        without=["warnings"], links={"number": lambda row: url("comparison", number=row.number)}
    )

    def rows(self) -> Any:
        return Comparison.objects.all()


class OrdersForm(RowsForm):
    kind = "orders"
    trade_date = forms.DateField(
        label=_("Trade date"),
        required=False,
        help_text=_("For rows that have none. Today, if it is left out."),
    )
    orders = records_field(kind)


class CompareOrders(Action):
    name = "compare-orders"
    path = "matching/new/"
    title = _("Compare a file")
    lede = _(
        "Each row needs a side, a security, shares and a price. A folio or a time makes the match surer, "
        "and a row may be a whole order at its average price. The file is not kept."
    )
    roles = OPERATORS
    parent = "comparisons"
    template = "allocations/upload.html"
    form_class = OrdersForm
    json_megabytes = MEGABYTES
    button_style = "primary"
    atomic = False
    buttons = [Link("file-template", {"kind": "orders"})]
    api_fields = FIELDS
    example = {"orders": [{"side": "buy", "security": "MANGO A", "quantity": 100, "price": "50.45"}]}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        compared = compare(self.agent, sheet_in("orders", data), data["trade_date"] or clock.today())
        made = keep_comparison(stamp, self.agent, compared)
        return Done(_("The file has been compared."), url("comparison", number=made.number), made)


class ComparisonPage(Page[Comparison]):
    name = "comparison"
    path = "matching/<int:number>/"
    title = _("Comparison")
    roles = AGENTS
    parent = "comparisons"
    template = "matching/comparison.html"
    buttons = ["allocate-matched", "compare-orders"]
    api_fields = FIELDS
    figures = show(
        *COUNTS,
        links={
            key: lambda row, key=key: url("compared-lines", number=row.number, outcome=key) for key in COUNTS
        },
    )
    fields = show("file", "compared_at", "first_day", "last_day")

    def load(self) -> Comparison:
        return comparison_of(self)

    def heading(self) -> str:
        return f"{self.title} {self.object.number}"

    def context(self) -> dict[str, Any]:
        return {"warnings": warnings_of(self.object)}


class AllocateMatched(Allocating[Comparison]):
    name = "allocate-matched"
    path = "matching/<int:number>/allocate/"
    title = _("Allocate what matches")
    lede = _(
        "Each trade that matches goes to the clients that the file gave it, in place of any that it had."
    )
    parent = "comparison"

    def load(self) -> Comparison:
        return comparison_of(self)

    def offered(self) -> bool:
        return self.object.lines.filter(outcome=Outcome.MATCHED).exclude(client="").exists()

    def facts(self) -> Facts:
        return [(_("Purchases and sales"), f"{len(allocations_in(self.object).shares):,}")]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.done(allocate(stamp, self.agent, allocations_in(self.object)))
