"""What the sides in a list of trades add up to, and where a program that polls the list has got to."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from django import forms
from django.db.models import Count, Sum
from django.utils.translation import gettext_lazy as _

from ccvportal.common import bulk
from ccvportal.common.lock import snapshot
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.portal.trades.selection import (
    TRADE_FILTERS,
    ChangedSinceField,
    side_matches,
    sides_asked,
    trades_asked,
    whose_clients,
)
from ccvportal.portal.trades.state_filter import OUTCOMES, ended_as
from ccvportal.web.columns import Code, Integer, Money, Shares, Texts
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Link
from ccvportal.web.screens import show
from ccvportal.web.viewer import READERS
from settlement.positions.scope import Accounts
from settlement.trades.changes import bookmark_now, sides_that_left
from settlement.words import Side

TotalsForm = type(
    "TotalsForm", (forms.Form,), {name: deepcopy(each.field) for name, each in TRADE_FILTERS.items()}
)


@dataclass(frozen=True)
class SideTotals:
    """How many sides there are, with their shares and centavos as they were traded."""

    count: int = 0
    shares: int = 0
    amount: int = 0


def _totals_of(trades: Any, side: Side, accounts: Accounts, asked: Mapping[str, Any]) -> SideTotals:
    has_ended = asked["state"] in OUTCOMES
    rows = trades.filter(side_matches(side, accounts, {**asked, "state": ""} if has_ended else asked))
    if not has_ended:
        sums = {"shares": Sum("quantity", default=0), "total": Sum("amount", default=0)}
        return SideTotals(*map(int, rows.aggregate(count=Count("pk"), **sums).values()))
    ids, batches, shares, amounts = bulk.fetch_integers(rows, "pk", "batch", "quantity", "amount")
    kept = np.isin(ids, ended_as(asked["state"], side, accounts, np.unique(batches).tolist()))
    return SideTotals(int(kept.sum()), sum(shares[kept].tolist()), sum(amounts[kept].tolist()))


class TradeTotals(Page[Mapping[str, SideTotals]]):
    name = "trade-totals"
    path = "trades/totals/"
    title = _("Totals of the trades")
    lede = _("The purchases and sales that pass these filters, with their shares and amounts as traded.")
    roles = READERS
    parent = "trades"
    query_form = TotalsForm
    api_fields = [
        Integer(
            "count", _("Purchases and sales"), lambda totals: sum(each.count for each in totals.values())
        ),
        Money("amount", _("Amount"), lambda totals: sum(each.amount for each in totals.values())),
        Money("amount_bought", _("Amount bought"), "buy__amount"),
        Money("amount_sold", _("Amount sold"), "sell__amount"),
        Integer("purchases", _("Purchases"), "buy__count"),
        Integer("sales", _("Sales"), "sell__count"),
        Shares("shares_bought", _("Shares bought"), "buy__shares"),
        Shares("shares_sold", _("Shares sold"), "sell__shares"),
    ]
    figures = show("count", "amount", "amount_bought", "amount_sold")

    def load(self) -> Mapping[str, SideTotals]:
        totals = {"buy": SideTotals(), "sell": SideTotals()}
        with snapshot():
            accounts = accounts_of(self.viewer, self.params["agent"])
            trades = trades_asked(self.params, accounts)
            asked = self.params | whose_clients(self.viewer.agent, self.params)
            for side in sides_asked(self.params):
                totals[side] = _totals_of(trades, side, accounts, asked)
        return totals

    def get_buttons(self) -> Iterable[str | Link]:
        asked = {name: self.request.GET[name] for name in TRADE_FILTERS if self.request.GET.get(name)}
        return [Link("trades", asked, _("See these trades"))]


class ChangesForm(forms.Form):
    changed_since = ChangedSinceField()


class TradeChanges(Page[Record]):
    name = "trade-changes"
    path = "trades/changes/"
    title = _("Bookmark of the trades")
    lede = _(
        "Ask for this first, then read the trades that changed since the old bookmark, and keep the new one "
        "for the next poll. A side may come twice, and no change is missed."
    )
    roles = READERS
    page = False
    query_form = ChangesForm
    api_fields = [
        Code("bookmark", _("Bookmark")),
        Texts("left", _("Sides that went to another clearing agent")),
    ]

    def load(self) -> Record:
        with snapshot():
            mark, accounts = self.params["changed_since"], accounts_of(self.viewer)
            left = sides_that_left(mark, accounts) if mark and accounts else []
            return {"bookmark": bookmark_now(), "left": [f"{trade.key}/{side}" for trade, side in left]}
