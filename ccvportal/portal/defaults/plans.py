"""How a loss and its waterfall are shown: in the workspace, to the approver and in a rehearsal."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.web.columns import Choice, Code, Column, Money, Nested, Shares
from ccvportal.web.screens import show_all
from guarantees.models import Fund, Layer
from settlement.defaults.estate import Plan

TERMS = (
    ("purchases", 1, _("Open purchases")),
    ("sales", -1, _("Less open sales")),
    ("cash_owed", 1, _("Cash balances owed")),
    ("charges", 1, _("Unpaid penalties and cash settlements")),
    ("advances", 1, _("Advances to restore")),
    ("proceeds", -1, _("Less the broker's net proceeds")),
    ("cash", -1, _("Less cash in the settlement account")),
)
SHORT_NAMES = {
    Layer.CONTRIBUTIONS.value: _("Contributions"),
    Layer.CLEARING_FUND.value: _("Own share"),
    Layer.MUTUAL.value: _("Mutualisation"),
    Layer.GENERAL_CALL.value: _("General call"),
    Layer.CAPITAL.value: _("Capital"),
}
LAYER = Choice("layer", _("Resource"), choices=Layer.choices)
PARTS = [
    LAYER,
    Code("owner", _("Owner")),
    Money("available", _("Available")),
    Money("amount", _("Drawn")),
    Money("against_securities", _("Of that, against securities"), note=_("The capital advances the cash.")),
]
EXECUTION: list[Column] = [
    Code("security", _("Security"), "security__key"),
    Shares("quantity", _("Shares"), note=_("Negative for a sale.")),
    Money("proceeds", _("Proceeds")),
    Choice("fund", _("Collateral from"), lambda row: row.fund or None, choices=Fund.choices),
]


def terms_of(plan: Plan) -> list[dict[str, Any]]:
    return [
        {"term": name, "label": label, "amount": sign * getattr(plan.loss, name)}
        for name, sign, label in TERMS
    ]


def parts_of(plan: Plan) -> list[dict[str, Any]]:
    """Every account that has anything to give, in the order of the waterfall."""
    drawn = {(part.layer, part.account): part.amount for part in plan.parts}
    advanced = plan.against_securities
    return [
        {
            "layer": each.layer,
            "owner": account.owner,
            "available": worth,
            "amount": drawn.get((each.layer, account), 0),
            "against_securities": advanced.get(account),
        }
        for each in plan.layers
        for account, worth in each.worth.items()
        if worth
    ]


PLAN_FIELDS = [
    Nested(
        "terms",
        _("The loss"),
        lambda row: terms_of(row.plan),
        columns=[Code("term", _("Concept")), Money("amount", _("Amount"))],
    ),
    Nested("waterfall", _("The waterfall"), lambda row: parts_of(row.plan), columns=PARTS),
]


def chart_of(plan: Plan) -> dict[str, Any]:
    """The loss, and each layer stepping it down to nothing."""
    labels, drawn = [str(_("Loss"))], [plan.loss.total]
    for each in plan.layers:
        if each.total or each.layer != Layer.GENERAL_CALL:
            labels.append(str(SHORT_NAMES[each.layer]))
            drawn.append(sum(part.amount for part in plan.parts if part.layer == each.layer))
    left = [plan.loss.total - sum(drawn[1 : place + 1]) for place in range(1, len(drawn))]
    bar = {"type": "bar", "texttemplate": "$%{text:,.0f}", "textposition": "outside", "cliponaxis": False}
    bar["hovertemplate"] = "%{x}: $%{text:,.2f}<extra></extra>"
    pesos = [amount / 100 for amount in drawn]
    data = [
        {
            **bar,
            "x": labels[1:],
            "y": pesos[1:],
            "text": pesos[1:],
            "base": [amount / 100 for amount in left],
        },
        {**bar, "x": labels[:1], "y": pesos[:1], "text": pesos[:1]},
    ]
    return {
        "data": data,
        "layout": {
            "barmode": "overlay",
            "showlegend": False,
            "xaxis": {"type": "category", "categoryorder": "array", "categoryarray": labels},
            "yaxis": {"tickprefix": "$", "separatethousands": True, "range": [0, pesos[0] * 1.12]},
        },
    }


def plan_context(plan: Plan) -> dict[str, Any]:
    """The values with which ``defaults/plan.html`` shows a waterfall's plan."""
    loses = plan.loss.total > 0
    return {
        "plan": plan,
        "terms": [term for term in terms_of(plan) if term["amount"]],
        "parts": parts_of(plan),
        "part_columns": show_all(
            without=[] if plan.against_securities else ["against_securities"], totals=["available", "amount"]
        ).over(PARTS),
        "waterfall_chart": chart_of(plan) if loses else None,
    }
