"""The opening balances as they were saved, and correcting one."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.money import CASH, asset_text
from ccvportal.common.roles import Role
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.opening_balances import OpeningBalance, opening_balance, opening_balances
from ccvportal.portal.setup import commands
from ccvportal.portal.setup.checklist import INSTALLERS
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice, Code, Instant, Money, Shares, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import MoneyField, ReasonField, SharesField
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Nav, Section


def _in_cash(name: str) -> Any:
    return lambda row: getattr(row, name) if row.asset == CASH else None


def _in_shares(name: str) -> Any:
    return lambda row: None if row.asset == CASH else getattr(row, name)


class OpeningBalances(Listing[OpeningBalance]):
    name = "opening-balances"
    path = "setup/opening-balances/"
    title = _("Opening balances")
    lede = _("What each account began with. A correction posts the difference, with a second person.")
    roles = INSTALLERS | {Role.AUDITOR}
    nav = Nav(Section.ADMINISTRATION, 91)
    empty = _("No opening balance has been loaded.")
    api_fields = [
        Code("owner", _("Owner"), "account__owner"),
        Choice("account", _("Account"), "account__kind", choices=Kind),
        Code("asset", _("Asset")),
        Money("amount", _("Amount"), _in_cash("amount")),
        Shares("quantity", _("Shares"), _in_shares("amount")),
        Text(
            "loaded",
            _("First loaded as"),
            lambda row: asset_text(row.asset, row.loaded) if row.corrected_at else None,
        ),
        Text("source", _("File")),
        Instant("corrected_at", _("Corrected at")),
        Text("reason", _("Reason")),
    ]

    def get_buttons(self) -> list[str | Link]:
        return [Link("upload-file", {"kind": "balances"})]

    def rows(self) -> Iterable[OpeningBalance]:
        return opening_balances()

    def row_buttons(self, row: OpeningBalance) -> Iterable[Link]:
        place = {"owner": row.account.owner, "account": row.account.kind.value, "asset": row.asset}
        return [Link("correct-opening-balance", place, _("Correct"))]


class CorrectionForm(forms.Form):
    amount = MoneyField(label=_("Right amount"), required=False, zero=True)
    quantity = SharesField(label=_("Right number of shares"), required=False, zero=True)
    reason = ReasonField()


class CorrectOpeningBalance(Action[OpeningBalance]):
    name = "correct-opening-balance"
    path = "setup/opening-balances/<str:owner>/<str:account>/<str:asset>/correct/"
    title = _("Correct an opening balance")
    lede = _("Enter what the account should have opened with. Zero takes the balance back.")
    roles = INSTALLERS
    parent = "opening-balances"
    form_class = CorrectionForm
    second_person = True

    def load(self) -> OpeningBalance:
        owner, kind, asset = (self.kwargs[name] for name in ("owner", "account", "asset"))
        if kind not in Kind.values or not (found := opening_balance(Account(owner, Kind(kind)), asset)):
            raise Http404
        return found

    @property
    def figure(self) -> str:
        return "amount" if self.object.asset == CASH else "quantity"

    def adjust(self, form: Any) -> None:
        del form.fields[({"amount", "quantity"} - {self.figure}).pop()]
        form.fields[self.figure].required = True

    def facts(self) -> Facts:
        account = self.object.account
        return [
            (_("Account"), f"{account.owner} · {account.kind.label}"),
            (_("Opening balance"), asset_text(self.object.asset, self.object.amount)),
        ]

    def command(self, data: dict[str, Any]) -> commands.CorrectOpeningBalance:
        owner, kind = self.object.account
        return commands.CorrectOpeningBalance(
            owner, kind, self.object.asset, data[self.figure], data["reason"]
        )
