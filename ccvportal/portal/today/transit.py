"""What is on its way between an agent and the depository, and so is in nobody's balance."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Count, Min, Q, QuerySet, Sum, Value
from django.db.models.expressions import Combinable, F
from django.utils.translation import gettext_lazy as _

from ccvportal.common.compiled import compiled
from ccvportal.common.money import CASH
from ccvportal.custody.instructions.queries import IN_TRANSIT, open_instructions
from ccvportal.custody.instructions.words import Kind
from ccvportal.interchange.models import Receipt
from ccvportal.portal.instructions.vocabulary import in_view
from ccvportal.web.columns import Choice, Instant, Integer, Money
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from guarantees.models import Deposit
from settlement.cycles.early_deliveries import awaiting_the_depository

KINDS = {
    "leaving": _("To you, until Indeval confirms it"),
    "deposit": _("Deposits announced, until their advice arrives"),
    "early_delivery": _("Early deliveries, until the shares arrive"),
    "value_date": _("Advised, until its value date"),
    "suspense": _("Arrived, and in suspense until staff assign it"),
}
TRANSIT_FIELDS = [
    Choice("kind", _("Concept"), choices=KINDS),
    Money("cash", _("Cash")),
    Integer("securities", _("Securities")),
    Instant("since", _("The oldest")),
]


@dataclass(frozen=True)
class InTransit:
    kind: str
    link: str | None
    cash: int
    securities: int
    since: datetime | None


@compiled
def _sums(viewer: Viewer, kind: str) -> QuerySet[Any, tuple[str, int, int, datetime]]:
    """One row: the kind, its cash, how many securities it has, and when the oldest set out."""
    agent, cash = viewer.own_agent, Q(asset=CASH)
    rows: QuerySet[Any]
    amount: Combinable
    if kind == "leaving":
        # That a fine is being refunded belongs to its case, which not every user of the agent may see.
        rows = in_view(viewer, open_instructions()).exclude(kind=Kind.REFUND)
        at, amount = "written_at", IN_TRANSIT
    elif kind == "deposit":
        rows = Deposit.objects.filter(agent=agent, state=Deposit.State.ANNOUNCED)
        at, amount = "entered_at", F("amount")
    else:
        state = Receipt.State.FUTURE if kind == "value_date" else Receipt.State.SUSPENSE
        rows = Receipt.objects.filter(agent=agent, state=state)
        at, amount = "at", F("amount") - F("matched")
    sums = Sum(amount, filter=cash, default=0), Count("asset", filter=~cash, distinct=True), Min(at)
    return rows.order_by().values_list(Value(kind)).annotate(pesos=sums[0], others=sums[1], oldest=sums[2])


def _sum(viewer: Viewer, kind: str, link: str | None = None) -> InTransit:
    return InTransit(kind, link, *_sums(viewer, kind)[0][1:])


def in_transit(viewer: Viewer) -> list[InTransit]:
    early = (
        awaiting_the_depository()
        .filter(seller__agent=viewer.own_agent)
        .aggregate(count=Count("trade__security", distinct=True))
    )
    rows = [
        _sum(viewer, "leaving", url("instructions", show="open")),
        _sum(viewer, "deposit", url("deposits")),
        InTransit("early_delivery", None, 0, early["count"], None),
        _sum(viewer, "value_date"),
        _sum(viewer, "suspense"),
    ]
    return [row for row in rows if row.cash or row.securities]
