"""The account into which fees and fines are paid, and changing it."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.billing.bank_account import LONGEST_NAME, clean_clabe, current_account
from ccvportal.billing.models import BankAccount
from ccvportal.common.roles import Role
from ccvportal.portal.billing import commands
from ccvportal.portal.billing.statements import TABS
from ccvportal.portal.registry.forms import CheckedField
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Instant, Text
from ccvportal.web.pages import Page, Record
from ccvportal.web.panels import Card, Place
from ccvportal.web.viewer import OPERATIONS, READERS


class AccountToPayInto(Page[Record]):
    name = "bank-account"
    path = "fees/bank-account/"
    title = _("Account to pay into")
    lede = _("Fees and fines are paid here by transfer. Quote the number of the statement or of the case.")
    roles = READERS
    parent = "fees"
    tabs = TABS
    buttons = ("set-bank-account",)
    template = "billing/bank_account.html"
    api_fields = [
        Text("bank", _("Bank"), "account__bank"),
        Text("holder", _("Account holder"), "account__holder"),
        Code("clabe", "CLABE", "account__clabe"),
        Instant("set_at", _("From"), "account__set_at"),
    ]

    def load(self) -> Record:
        return {"account": current_account()}


class BankAccountForm(forms.Form):
    bank = forms.CharField(label=_("Bank"), max_length=LONGEST_NAME)
    holder = forms.CharField(label=_("Account holder"), max_length=LONGEST_NAME)
    clabe = CheckedField(clean_clabe, label="CLABE")


class SetBankAccount(Action):
    name = "set-bank-account"
    path = "fees/bank-account/change/"
    title = _("Set the account to pay into")
    lede = _("It replaces the present one on every statement and fine, and every agent is told.")
    roles = OPERATIONS
    parent = "bank-account"
    form_class = BankAccountForm
    second_person = True
    approvers = OPERATIONS | {Role.DIRECTOR_GENERAL}
    button_style = "primary"

    def initial(self) -> dict[str, Any]:
        account = current_account() or BankAccount()
        return {"bank": account.bank, "holder": account.holder}

    def command(self, data: dict[str, Any]) -> commands.SetBankAccount:
        return commands.SetBankAccount(data["bank"], data["holder"], data["clabe"])


class NoBankAccount(Card):
    name = "no-bank-account"
    place = Place.CONSOLE_SIDE
    roles = OPERATIONS
    template = "billing/no_bank_account_card.html"
    order = 90

    def context(self) -> dict[str, Any] | None:
        return None if current_account() else {}
