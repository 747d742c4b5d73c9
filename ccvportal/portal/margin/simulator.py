"""Try trades, deposits and withdrawals before making them. It changes nothing."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import snapshot
from ccvportal.common.money import CASH, money_text
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.reading import read
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.portal.margin.vocabulary import standing_columns
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Code, Money, Nested, Price, Texts
from ccvportal.web.fields import AgentField, MoneyField, PriceField, SecurityField, SharesField, UploadField
from ccvportal.web.routes import Nav, Section
from ccvportal.web.viewer import AGENTS, DESK
from guarantees.margin.simulation import TrialTrade, check_size, simulate
from settlement.positions.for_margin import open_positions
from settlement.trades.uncleared import check_cleared

BY_HAND = range(1, 5)
CELLS = ("action", "security", "quantity", "price", "amount")
SIGNS = {"buy": 1, "sell": -1, "deposit": 1, "withdraw": -1}
ACTIONS = [("buy", _("Buy")), ("sell", _("Sell")), ("deposit", _("Deposit")), ("withdraw", _("Withdraw"))]
ASSUMPTIONS = [
    _("The trades are made now, in this order, and a determination follows at once."),
    _("A price that passes the guards becomes its security's mark, for all your positions and collateral."),
    _("The counterparty is neither you nor an agent that you clear for, and each trade registers."),
    _("Deposits have arrived. Nothing else is traded, reassigned, settled or charged meanwhile."),
]
MARKS = [Code("security", _("Security")), Price("before", _("Mark now")), Price("after", _("Mark assumed"))]

Line = TrialTrade | tuple[str, int]


def read_line(
    action: str, security: str | None, quantity: int | None, price: int | None, amount: int | None
) -> Line:
    if action in ("buy", "sell"):
        if not security or not quantity or amount:
            raise Refusal("bad_line", _("A trade takes a security, its shares and, if you wish, a price."))
        return TrialTrade(security, SIGNS[action] * quantity, price)
    if security and quantity and not amount:
        return security, SIGNS[action] * quantity
    if amount and not security and not quantity:
        return CASH, SIGNS[action] * amount
    raise Refusal("bad_line", _("Give either an amount of cash, or a security and its number of shares."))


def read_file(upload: Any) -> list[Line]:
    sheet = read("simulation", upload.read(), name=upload.name)
    check_size(len(sheet))
    index, lines, problems = SecurityIndex(), [], []
    for row, record in zip(sheet.row_numbers, sheet.records(), strict=True):
        try:
            lines.append(
                read_line(**{**record, "security": record["security"] and index.key(record["security"])})
            )
        except Refusal as refusal:
            problems.append(Problem(row, "", refusal.message))
    if problems:
        raise BadRows(sheet.name, problems)
    return lines


class LinesForm(forms.Form):
    agent = AgentField(required=False)
    file = UploadField(
        label=_("Or many lines, from a file"),
        megabytes=2,
        required=False,
        help_text=_("CSV or XLSX with the columns action, security, quantity, price and amount."),
    )

    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{cell}_{number}"] for cell in CELLS] for number in BY_HAND]

    def clean(self) -> dict[str, Any]:
        data, lines = self.cleaned_data, []
        for number in BY_HAND if not self.errors else ():
            action, security, *figures = (data[f"{cell}_{number}"] for cell in CELLS)
            try:
                if security or any(figures):
                    lines.append(read_line(action or "buy", security and security.key, *figures))
            except Refusal as refusal:
                self.add_error(f"action_{number}", refusal.message)
        return {**data, "lines": lines}


def _line_fields(number: int) -> dict[str, forms.Field]:
    fields = [
        forms.ChoiceField(label=_("Action"), choices=ACTIONS, required=False),
        SecurityField(required=False),
        SharesField(label=_("Shares"), required=False),
        PriceField(label=_("Price, or else the mark"), required=False),
        MoneyField(label=_("Cash, in pesos"), required=False),
    ]
    return {f"{cell}_{number}": field for cell, field in zip(CELLS, fields, strict=True)}


SimulationForm = type(
    "SimulationForm",
    (LinesForm,),
    {name: field for number in BY_HAND for name, field in _line_fields(number).items()},
)


class Simulator(Action):
    name = "simulator"
    path = "guarantees/simulator/"
    title = _("Simulator")
    lede = _("See what would be required after some trades, deposits or withdrawals. Nothing changes.")
    submit_label = _("Simulate")
    roles = AGENTS | DESK
    nav = Nav(Section.GUARANTEES, 40)
    template = "margin/simulator.html"
    form_class = SimulationForm
    writes = False
    api_fields = [
        AgentCode(),
        Money("requirement_before", _("Required now"), "before__requirement"),
        Money("collateral_before", _("Collateral now"), "before__contributions__total"),
        Money("ordinary", _("Ordinary contribution"), "after__ordinary"),
        Money("extraordinary", _("Extraordinary contribution"), "after__extraordinary"),
        *standing_columns("after"),
        Nested("marks", _("Marks that would move"), columns=MARKS),
        Texts("assumptions", _("What this assumes")),
    ]

    def context(self) -> dict[str, Any]:
        return {"mark_columns": MARKS}

    def initial(self) -> dict[str, Any]:
        return {"agent": self.viewer.agent}

    def adjust(self, form: Any) -> None:
        field = form.fields["agent"]
        field.required = self.viewer.agent is None
        if self.viewer.agent:
            # Trying trades for a non-clearing agent would reveal its positions with other clearing agents.
            field.queryset, field.widget = field.queryset.filter(pk=self.agent.pk), forms.HiddenInput()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        agent = data["agent"] or self.agent
        lines = data["lines"] + (read_file(data["file"]) if data["file"] else [])
        trades = [line for line in lines if isinstance(line, TrialTrade)]
        movements = [line for line in lines if not isinstance(line, TrialTrade)]
        with snapshot():
            check_cleared({trade.security for trade in trades}, stamp.day)
            found = simulate(stamp.at, open_positions(), agent, trades, movements)
        amount = found.after.shortfall or found.after.excess
        withdraws = any(units < 0 for _asset, units in movements)
        if refused := withdraws and not found.after.is_sound(clearing_fund=False):
            message = _("%(agent)s could not withdraw that much: it would lack %(amount)s (article 412).")
            amount = found.after.shortfall + max(found.after.unpaid_charges - found.after.excess, 0)
        elif found.after.shortfall:
            message = _("%(agent)s would be called for %(amount)s.")
        else:
            message = _("%(agent)s would get no call, and would have %(amount)s to spare.")
        values = {"agent": agent, "amount": money_text(amount)}
        result = {**vars(found), "agent": agent, "lines": len(lines), "assumptions": ASSUMPTIONS}
        return Done(message % values, result={**result, "refused": refused})
