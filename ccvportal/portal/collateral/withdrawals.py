"""Withdrawing and substituting collateral, and following the payment (articles 408 and 412 to 414)."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Suspension
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.custody.instructions.progress import Progress
from ccvportal.custody.link import link_confirmed
from ccvportal.portal.collateral import commands
from ccvportal.portal.collateral.deposits import MOVEMENT_TABS, AdviceReferenceForm, only_own_funds
from ccvportal.portal.collateral.facts import (
    withdrawable,
    withdrawal_facts,
    withdrawal_limits,
)
from ccvportal.portal.instructions.vocabulary import PROGRESS, add_progress, address_of
from ccvportal.portal.margin.overview import overview_of
from ccvportal.portal.margin.vocabulary import FUND, HoldingForm, folio, holding_columns, read_holding
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Code, Flag, Instant, LongText, Money, Nested, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import MoneyField, ReasonField, SecurityField, SharesField
from ccvportal.web.filters import choice_filter, period_filters
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Link, Words
from ccvportal.web.screens import show
from ccvportal.web.viewer import AGENTS, DESK, OPERATIONS, OPERATORS, READERS
from guarantees.calls.call_book import short_agents
from guarantees.collateral import withdrawals
from guarantees.models import Fund, Withdrawal

TONES = {"reserved": "info", "instructed": "info", "paid": "good", "failed": "bad"}
STATE = Status("state", _("State"), choices=Withdrawal.State, tones=TONES)
PAYERS = OPERATIONS | {Role.DEPOSITORY}


class Withdrawable(Page[Record]):
    name = "withdrawable"
    path = "guarantees/withdrawable/"
    title = _("What can be withdrawn now")
    roles = AGENTS
    page = False
    api_fields = [
        AgentCode(),
        Money("requirement", _("Required now, with the latest trades"), "standing__requirement"),
        Money("unpaid_charges", _("Charges not yet collected"), "standing__unpaid_charges"),
        Nested("most", _("What can be withdrawn now"), columns=[FUND, *holding_columns()]),
    ]

    def load(self) -> Record:
        return withdrawable(self.viewer.own_agent)


class Withdrawals(Listing[Withdrawal]):
    name = "withdrawals"
    path = "guarantees/withdrawals/"
    title = _("Withdrawals")
    lede = _("A withdrawal leaves the fund when it is approved, and goes back if its payment fails.")
    roles = READERS | PAYERS
    parent = "deposits"
    tabs = MOVEMENT_TABS
    owner = "agent"
    own_only = True
    empty = _("No withdrawal has been approved.")
    order = ["-folio"]
    buttons = ["substitute-collateral", "withdraw-collateral"]
    filters = {
        "state": choice_filter("state", _("State"), Withdrawal.State),
        **period_filters("entered_at__date"),
    }
    api_fields = [
        folio(),
        Instant("entered_at", _("Entered")),
        FUND,
        *holding_columns(),
        STATE,
        Text("reference", _("Reference")),
        Instant("closed_at", _("Closed at")),
        Flag("paid_another_way", _("Paid another way")),
        LongText("note", _("Note")),
        Code("instruction", pgettext_lazy("depository", "Instruction"), sort=False),
        PROGRESS,
    ]
    columns = show(
        *("folio", "agent", "entered_at", "fund", "asset", "quantity", "amount", "progress", "instruction"),
        Text("note", _("Note")),
        links={"instruction": lambda row: row.has_page and address_of(row.instruction)},
    )

    def crumb(self) -> None:
        return None

    def rows(self) -> Iterable[Withdrawal]:
        return Withdrawal.objects.all()

    def enrich(self, rows: list[Any]) -> None:
        """One that ended under 1.0.0 has no instruction."""
        found: dict[str, Any] = withdrawals.instructions_of(rows)
        add_progress(list(found.values()))
        self.by_hand = not link_confirmed(clock.today())
        for row in rows:
            row.instruction, row.has_page = found.get(str(row)), self.viewer.has(READERS)
            ended = Progress.PAID if row.state == Withdrawal.State.PAID else Progress.RETURNED
            row.progress = row.instruction.progress if row.instruction else ended

    def row_buttons(self, row: Withdrawal) -> list[Link]:
        steps = {
            "reserved": [*["instruct-withdrawal"] * self.by_hand, "withdrawal-paid-another-way"],
            "instructed": ["confirm-withdrawal", "fail-withdrawal"],
        }
        return [Link(name, {"folio": row.folio}) for name in steps.get(row.state, [])]


class LeavingAction(Action):
    roles = OPERATORS
    parent = "withdrawals"
    second_person = True
    on_behalf = True

    def adjust(self, form: Any) -> None:
        only_own_funds(self, form)

    def offered(self) -> bool:
        overview = overview_of(self.agent)
        return not (overview.state == Suspension.Kind.DEFINITIVE or (overview.suspension and overview.calls))

    def facts(self) -> Facts:
        return withdrawal_limits(self.agent)


class Withdraw(LeavingAction):
    name = "withdraw-collateral"
    path = "guarantees/withdrawals/new/"
    title = _("Withdraw excess")
    lede = _("Up to your excess at this moment, less any charge not yet collected (article 412).")
    form_class = HoldingForm
    api_fields = [folio(), STATE]

    def offered(self) -> bool:
        return super().offered() and self.agent.pk not in short_agents()

    def command(self, data: dict[str, Any]) -> commands.Withdraw:
        return commands.Withdraw(self.agent, Fund(data["fund"]), *data["holding"])


class SubstitutionForm(HoldingForm):
    amount = MoneyField(label=_("Cash that comes in"), required=False)
    security = SecurityField(label=_("Or a security that comes in"), required=False)
    quantity = SharesField(label=_("Shares that come in"), required=False)
    leaving_amount = MoneyField(label=_("Cash that leaves"), required=False)
    leaving_security = SecurityField(label=_("Or a security that leaves"), required=False)
    leaving_quantity = SharesField(label=_("Shares that leave"), required=False)
    reference = forms.CharField(label=_("Reference of the transfer"), max_length=100, required=False)

    def clean(self) -> dict[str, Any]:
        return {**super().clean(), "leaving": read_holding(self, "leaving_")}


class Substitute(LeavingAction):
    name = "substitute-collateral"
    path = "guarantees/substitutions/"
    title = _("Substitute")
    lede = _("What leaves is released at the very moment that what comes in is confirmed (article 408).")
    form_class = SubstitutionForm
    api_fields = [folio()]

    def command(self, data: dict[str, Any]) -> commands.Substitute:
        (asset, amount), (leaving_asset, leaving_amount) = data["holding"], data["leaving"]
        return commands.Substitute(
            self.agent, Fund(data["fund"]), asset, amount, leaving_asset, leaving_amount, data["reference"]
        )


class ReasonForm(forms.Form):
    reason = ReasonField(help_text=_("The agent is shown this reason."))


class PaymentAction(Action[Withdrawal]):
    roles = PAYERS
    parent = "withdrawals"

    def load(self) -> Withdrawal:
        return self.viewer.find(Withdrawal.objects, "agent", folio=self.kwargs["folio"])

    def available(self) -> bool:
        return self.object.state in Withdrawal.UNDER_WAY

    def facts(self) -> Facts:
        return withdrawal_facts(self.object)

    def done(self) -> Words:
        return commands.payment_recorded(self.object)


class InstructWithdrawal(PaymentAction):
    name = "instruct-withdrawal"
    path = "guarantees/withdrawals/<int:folio>/instruct/"
    title = _("Mark as instructed")
    lede = _("The order to pay has gone to Indeval (article 413).")

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        withdrawals.instruct_withdrawal(stamp, self.object)
        return self.done()


class ConfirmWithdrawal(PaymentAction):
    name = "confirm-withdrawal"
    path = "guarantees/withdrawals/<int:folio>/confirm/"
    title = _("Confirm its payment")
    form_class = AdviceReferenceForm
    approvers = DESK

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return not self.viewer.has({Role.DEPOSITORY}) and link_confirmed(clock.today())

    def command(self, data: dict[str, Any]) -> commands.ConfirmWithdrawal:
        return commands.ConfirmWithdrawal(self.object, data["reference"])


class FailWithdrawal(PaymentAction):
    name = "fail-withdrawal"
    path = "guarantees/withdrawals/<int:folio>/fail/"
    title = _("Its payment failed")
    lede = _("It goes back into the agent's fund.")
    form_class = ReasonForm
    approvers = OPERATIONS
    second_person = True

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return not self.viewer.has({Role.DEPOSITORY})

    def command(self, data: dict[str, Any]) -> commands.FailWithdrawal:
        return commands.FailWithdrawal(self.object, data["reason"])


class PaidAnotherWay(PaymentAction):
    name = "withdrawal-paid-another-way"
    path = "guarantees/withdrawals/<int:folio>/paid-another-way/"
    title = _("Paid another way")
    lede = _(
        "By bank transfer or by direct instruction to Indeval, because the usual way failed (article 414)."
    )
    roles = OPERATIONS
    approvers = DESK
    form_class = ReasonForm
    second_person = True

    def command(self, data: dict[str, Any]) -> commands.RecordPaidAnotherWay:
        return commands.RecordPaidAnotherWay(self.object, data["reason"])
