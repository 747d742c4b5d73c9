"""Announcing a deposit, and the advice that makes it count (articles 404 to 408)."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import asset_text, money_text
from ccvportal.common.roles import Role
from ccvportal.portal.margin.overview import overview_of
from ccvportal.portal.margin.vocabulary import FUND, HoldingForm, folio, holding_columns
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Instant, LongText, Status, Text
from ccvportal.web.fields import AgentField
from ccvportal.web.filters import choice_filter, period_filters
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Nav, Section, Words, url
from ccvportal.web.viewer import OPERATIONS, OPERATORS, READERS
from guarantees.collateral import deposits
from guarantees.models import Deposit, Fund

STATE = Status("state", _("State"), choices=Deposit.State, tones={"announced": "warn", "confirmed": "good"})
MOVEMENT_TABS = ["deposits", "withdrawals", "eligible-collateral"]


def only_own_funds(action: Action, form: Any) -> None:
    """A non-clearing agent has no share of the clearing fund, so it is not asked which."""
    if not action.agent.clears:
        form.fields["fund"].widget = forms.HiddenInput()


class Deposits(Listing):
    name = "deposits"
    path = "guarantees/deposits/"
    title = _("Deposits")
    lede = _("A deposit counts from the moment that Indeval's or the bank's advice confirms it.")
    roles = READERS
    nav = Nav(Section.GUARANTEES, 30, _("Deposits and withdrawals"))
    tabs = MOVEMENT_TABS
    owner = "agent"
    own_only = True
    empty = _("No deposit has been announced or received.")
    order = ["-folio"]
    buttons = ["deposit-advice", "substitute-collateral", "announce-deposit"]
    filters = {
        "state": choice_filter("state", _("State"), Deposit.State),
        **period_filters("entered_at__date"),
    }
    columns = [
        folio(),
        Instant("entered_at", _("Entered")),
        FUND,
        *holding_columns(),
        Choice("means", _("Means"), choices=Deposit.Means, on_page=False),
        Text("reference", _("Reference")),
        Text("replaces", _("In place of"), "replaced_holding"),
        STATE,
        Instant("closed_at", _("Closed at"), on_page=False),
        LongText("note", _("Note"), on_page=False),
    ]

    def rows(self) -> Any:
        return Deposit.objects.all()

    def row_buttons(self, row: Deposit) -> list[Link]:
        names = ["confirm-deposit", "cancel-deposit"] if row.state == Deposit.State.ANNOUNCED else []
        return [Link(name, {"folio": row.folio}) for name in names]


class AnnouncementForm(HoldingForm):
    means = forms.ChoiceField(label=_("Means"), choices=Deposit.Means.choices, required=False)
    reference = forms.CharField(label=_("Reference of the transfer"), max_length=100, required=False)


class AnnounceDeposit(Action):
    name = "announce-deposit"
    path = "guarantees/deposits/new/"
    title = _("Announce a deposit")
    lede = _(
        "Tell the CCV what you are sending (article 406). It counts once the advice of the transfer arrives."
    )
    roles = OPERATORS
    parent = "deposits"
    form_class = AnnouncementForm
    button_style = "primary"
    on_behalf = True
    result = [folio(), STATE]

    def adjust(self, form: Any) -> None:
        only_own_funds(self, form)

    def facts(self) -> list[tuple[Words, Any]]:
        return [
            (call.get_concept_display(), money_text(call.amount)) for call in overview_of(self.agent).calls
        ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        means = data["means"] or Deposit.Means.DEPOSITORY
        row = deposits.announce_deposit(
            stamp, self.agent, data["fund"], *data["holding"], reference=data["reference"], means=means
        )
        message = _("Deposit %(folio)s, of %(holding)s, is announced. It will count when its advice arrives.")
        return Done(message % {"folio": row, "holding": row.holding}, url("deposits"), row)


class AnnouncedDepositAction(Action):
    parent = "deposits"

    def load(self) -> Deposit:
        return self.viewer.find(Deposit.objects, "agent", own_only=True, folio=self.kwargs["folio"])

    def available(self) -> bool:
        return self.object.state == Deposit.State.ANNOUNCED

    def facts(self) -> list[tuple[Words, Any]]:
        row = self.object
        return [
            (_("Agent"), row.agent.code),
            (row.get_fund_display(), row.holding),
            (row.get_means_display(), row.reference or "—"),
        ]


class CancelDeposit(AnnouncedDepositAction):
    name = "cancel-deposit"
    path = "guarantees/deposits/<int:folio>/cancel/"
    title = _("Cancel the announcement")
    roles = OPERATORS

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        deposits.cancel_deposit(stamp, self.object)
        return _("Deposit %(folio)s is cancelled.") % {"folio": self.object}


class AdviceReferenceForm(forms.Form):
    reference = forms.CharField(label=_("Reference of the advice"), max_length=100)


class ConfirmDeposit(AnnouncedDepositAction):
    name = "confirm-deposit"
    path = "guarantees/deposits/<int:folio>/confirm/"
    title = _("Confirm its arrival")
    lede = _("Only with Indeval's or the bank's advice in hand.")
    roles = OPERATIONS
    form_class = AdviceReferenceForm
    second_person = True

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        deposits.confirm_deposit(stamp, self.object, data["reference"])
        return _("Deposit %(folio)s is confirmed.") % {"folio": self.object}


class AdviceForm(AdviceReferenceForm, HoldingForm):
    agent = AgentField()
    fund = forms.ChoiceField(
        label=_("Fund"),
        choices=[("", _("As announced, or else contributions")), *Fund.choices],
        required=False,
    )
    field_order = ["agent", "reference"]

    def clean_fund(self) -> str:
        return self.cleaned_data["fund"]


class DepositAdvice(Action):
    name = "deposit-advice"
    path = "guarantees/deposits/advices/"
    title = _("Enter an advice")
    lede = _("Cash or securities have reached the CCV for an agent's funds. Each reference counts once.")
    roles = OPERATIONS | {Role.DEPOSITORY}
    approvers = OPERATIONS
    parent = "deposits"
    form_class = AdviceForm
    second_person = True
    result = [folio(), STATE]

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return not self.viewer.has({Role.DEPOSITORY})

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        asset, amount = data["holding"]
        row = deposits.book_advice(stamp, data["agent"], asset, amount, data["reference"], data["fund"])
        if row is None:
            return Done(_("That advice had already been booked, so nothing has changed."))
        message = _("%(holding)s is credited to %(agent)s.")
        return Done(message % {"holding": asset_text(asset, amount), "agent": data["agent"]}, result=row)
