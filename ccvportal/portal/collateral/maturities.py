"""Pledged securities that mature, and the expenses of collecting them (article 409)."""

from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.money import money_text
from ccvportal.market.models import Security
from ccvportal.portal.collateral import commands
from ccvportal.portal.collateral.deposits import MOVEMENT_TABS
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Instant, Money, Shares
from ccvportal.web.commands import Facts
from ccvportal.web.fields import MoneyField
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import OPERATIONS, READERS
from guarantees.collateral.maturities import Redemption, redemptions


class Maturities(Listing[Redemption]):
    name = "maturities"
    path = "guarantees/maturities/"
    title = _("Maturities")
    lede = _(
        "The proceeds of a pledged security that matures take its place in the fund. "
        "Its holders pay the CCV's expenses in collecting them (article 409)."
    )
    roles = READERS
    parent = "deposits"
    tabs = MOVEMENT_TABS
    owner = "agent"
    own_only = True
    empty = _("No security has matured in the funds.")
    order = ["-at"]
    api_fields = [
        Instant("at", _("When")),
        Code("security", _("Security")),
        Shares("shares", _("Shares")),
        Money("proceeds", _("Proceeds")),
        Money("expenses", _("Expenses")),
    ]
    columns = show_all(totals=["proceeds", "expenses"])

    def crumb(self) -> None:
        return None

    def rows(self) -> list[Redemption]:
        return redemptions()

    def row_buttons(self, row: Redemption) -> list[Link]:
        return [Link("set-maturity-expenses", {"key": row.security})]


class ExpensesForm(forms.Form):
    amount = MoneyField(
        label=_("Expenses"), zero=True, help_text=_("For all its holders. It replaces any earlier figure.")
    )
    reference = forms.CharField(label=_("Reference"), max_length=200)


class SetExpenses(Action[Security]):
    name = "set-maturity-expenses"
    path = "guarantees/maturities/<str:key>/expenses/"
    title = _("Charge the expenses")
    lede = _("The holders share them by their shares, and pay from their cash excess.")
    roles = OPERATIONS
    parent = "maturities"
    form_class = ExpensesForm
    second_person = True

    def load(self) -> Security:
        return get_object_or_404(Security, key=self.kwargs["key"])

    def facts(self) -> Facts:
        holders = redemptions(self.object.key)
        return [
            (_("Security"), self.object.key),
            (_("Proceeds"), money_text(sum(row.proceeds for row in holders))),
            (_("Expenses"), money_text(sum(row.expenses for row in holders))),
        ]

    def command(self, data: dict[str, Any]) -> commands.SetMaturityExpenses:
        return commands.SetMaturityExpenses(self.object, data["amount"], data["reference"])
