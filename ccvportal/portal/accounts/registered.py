"""Every member's registered accounts, and the CCV's own (articles 303 to 306 and 353)."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.money import CASH
from ccvportal.common.roles import Role
from ccvportal.custody.accounts.members import MemberAccounts, members_without_accounts
from ccvportal.custody.accounts.numbers import clean_cash_account, clean_depository_number
from ccvportal.custody.accounts.own import SHARES, OwnAccounts
from ccvportal.custody.accounts.rules import PAID_INTO, Purpose
from ccvportal.custody.link import link_confirmed
from ccvportal.portal.accounts import commands
from ccvportal.portal.registry.forms import CheckedField
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Choice, Code, Day, Status
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import Record
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, Nav, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, DESK, OPERATIONS, OVERSEERS, READERS

TABS = ["locations", "account-entries", "own-accounts", "registered-accounts"]
LOAD = Link("upload-file", {"kind": "accounts"}, _("Load a file"))
ON_FILE = {"on_file": pgettext_lazy("accounts", "On file"), "none": pgettext_lazy("accounts", "None on file")}
CHANGES_ON = Day("changes_on", _("Changes on"))


class RegisteredAccounts(Listing[Record]):
    name = "registered-accounts"
    path = "depository/accounts/members/"
    title = _("Members' accounts")
    lede = _("Where each member is paid and receives its shares today. What is owed to one with none waits.")
    roles = OVERSEERS
    parent = "locations"
    tabs = TABS
    buttons = [LOAD]
    empty = _("There is no member yet.")
    api_fields = [
        AgentCode(),
        Status("status", _("Status"), choices=ON_FILE, tones={"on_file": "good", "none": "bad"}),
        Code("identifier", _("Identifier"), "now__identifier"),
        Code("folio", _("Folio"), "now__folio"),
        Code("cash_account", _("Cash account"), "now__cash_account"),
        Code("securities_account", _("Securities account"), "now__securities_account"),
        Code("guarantee_account", _("Guarantee account"), "now__guarantee_account"),
        CHANGES_ON,
    ]
    columns = show_all(links={"agent": lambda row: url("depository-accounts", code=row["agent"])})

    def rows(self) -> Iterable[Record]:
        accounts = MemberAccounts(today := clock.today())
        latest = {row.agent.code: row.starts_on for row in accounts.notices}
        codes = Agent.objects.members_on(today).values_list("code", flat=True)
        return [
            {
                "agent": code,
                "status": "on_file" if code in accounts.in_force else "none",
                "now": accounts.in_force.get(code),
                "changes_on": latest[code] if latest.get(code, today) > today else None,
            }
            for code in sorted(codes, key=lambda code: code in accounts.in_force)
        ]

    def row_buttons(self, row: Record) -> list[Link]:
        return [] if row["now"] else [Link("notify-accounts", {"code": row["agent"]})]


class OwnAccountList(Listing[Record]):
    name = "own-accounts"
    path = "depository/accounts/"
    title = _("The CCV's accounts")
    lede = _("Where the CCV keeps cash and shares, by purpose. A purpose with no number goes by its name.")
    roles = READERS
    nav = Nav(Section.CLEARING, 85, _("The CCV's accounts"), AGENTS)
    owner = SHARED
    empty = _("No accounts are on file.")
    tabs = TABS
    buttons = [LOAD, "register-own-account"]
    api_fields = [
        Choice("purpose", _("Purpose"), choices=Purpose),
        Code("cash_account", _("Cash account")),
        Code("securities_account", _("Securities account")),
        CHANGES_ON,
        Code("next_cash_account", _("New cash account")),
        Code("next_securities_account", _("New securities account")),
    ]

    def rows(self) -> Iterable[Record]:
        own = OwnAccounts(clock.today())
        return [self._row(own, purpose) for purpose in (PAID_INTO if self.viewer.agent else Purpose)]

    def _row(self, own: OwnAccounts, purpose: Purpose) -> Record:
        row: dict[str, object] = {"purpose": purpose}
        coming = own.next_change(purpose)
        for name, asset in (("cash_account", CASH), ("securities_account", SHARES)):
            now, then = (each.on_file(purpose, asset) for each in (own, coming or own))
            row |= {name: now or None, f"next_{name}": then if then != now else None}
        return row | {"changes_on": coming and coming.day}


class OwnAccountForm(forms.Form):
    purpose = forms.ChoiceField(label=_("Purpose"), choices=Purpose.choices)
    cash_account = CheckedField(clean_cash_account, label=_("Cash account"), required=False)
    securities_account = CheckedField(clean_depository_number, label=_("Securities account"), required=False)
    changes_on = forms.DateField(
        label=_("Holds from"),
        required=False,
        help_text=_(
            "A first number holds at once. A new one holds from the next business day at the earliest."
        ),
    )


class RegisterOwnAccount(Action):
    name = "register-own-account"
    path = "depository/accounts/register/"
    title = _("Register an account of the CCV's")
    lede = _("Several purposes may share a number. One that you leave empty stays as it is.")
    roles = OPERATIONS
    parent = "own-accounts"
    form_class = OwnAccountForm
    second_person = True
    approvers = DESK | {Role.DIRECTOR_GENERAL}
    button_style = "primary"
    example = {"cash_account": "990000001"}

    def command(self, data: dict[str, Any]) -> commands.RegisterOwnAccount:
        numbers = (data["cash_account"] or "", data["securities_account"] or "")
        return commands.RegisterOwnAccount(
            Purpose(data["purpose"]), *numbers, data["changes_on"] or clock.today()
        )


class LackingAccounts(Card):
    name = "lacking-accounts"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "accounts/lacking.html"

    def context(self) -> dict[str, Any] | None:
        if not link_confirmed(today := clock.today()):
            return None
        own = OwnAccounts(today)
        found = {
            "members": list(members_without_accounts(today).values_list("code", flat=True)),
            "purposes": [str(purpose.label) for purpose in own.without_number()],
        }
        return found if any(found.values()) else None
