"""What staff enter in a cash settlement, and what the affected agent's signatory says of it."""

from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.signatories import may_sign, require_may_sign
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text, price_text
from ccvportal.common.roles import Role
from ccvportal.portal.fails import vocabulary
from ccvportal.portal.fails.cash_settlement import commands, workings
from ccvportal.portal.fails.cash_settlement.in_view import (
    SettlementInView,
    find_settlement,
    settlement_in_view,
)
from ccvportal.portal.fails.cash_settlement.letters import acceptance_facts, acceptance_words
from ccvportal.portal.fails.folios import TRADE_COLUMNS
from ccvportal.web.actions import Action
from ccvportal.web.commands import Facts
from ccvportal.web.fields import MoneyField, PriceField, ReasonField
from ccvportal.web.routes import Words
from ccvportal.web.viewer import DESK
from settlement.fails.cash_settlement import acceptance, entries
from settlement.fails.cash_settlement.acceptance import Kind
from settlement.fails.cash_settlement.corrections import Changes
from settlement.fails.cash_settlement.rules.methods import Method, method_on
from settlement.fails.folios import cash_settlement_lines
from settlement.models import CashSettlement

ONE = "fails/cash-settlements/<int:folio>/"
SIGNATORIES = frozenset({Role.SIGNATORY})


class _Entry(Action[SettlementInView]):
    roles = DESK
    parent = "cash-settlement"

    def load(self) -> SettlementInView:
        return find_settlement(self)

    def available(self) -> bool:
        return self.object.state != CashSettlement.State.FINAL

    def facts(self) -> list[tuple[Words, Any]]:
        settlement = self.object
        reference = settlement.reference_price if settlement.terms else None
        price = [] if reference is None else [(workings.REFERENCE_PRICE, price_text(reference))]
        listed = [(_("Listing exchange"), each) for each in [settlement.security.listing_exchange] if each]
        return [(_("Security"), settlement.security), *listed, (_("Last day"), str(settlement.date)), *price]


class ExpenseForm(forms.Form):
    amount = MoneyField(
        label=_("Amount"), negative=True, help_text=_("A negative amount corrects an earlier one.")
    )
    description = ReasonField(label=_("What it was for"))
    accept_jump = vocabulary.confirmation_field()


class AddExpense(_Entry):
    name = "cash-settlement-expense"
    path = f"{ONE}expenses/"
    title = _("Add an expense")
    lede = _("The late agents pay it with the rest, and it goes back to the CCV's capital (article 376.01).")
    form_class = ExpenseForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        entries.add_expense(
            stamp, self.object.folio, data["amount"], data["description"], confirmed=data["accept_jump"]
        )
        return _("Expenses of %(amount)s have been added.") % {"amount": money_text(data["amount"])}


class OpeningForm(forms.Form):
    price = PriceField(label=workings.OPENING, required=False)
    did_not_open = forms.BooleanField(label=_("The security did not open"), required=False)
    accept_jump = vocabulary.confirmation_field()

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if not self.errors and (data["price"] is None) != data["did_not_open"]:
            self.add_error("price", _("Give the price or tick the box, but not both."))
        return data


class RecordOpening(_Entry):
    name = "cash-settlement-opening"
    path = f"{ONE}opening/"
    title = _("Enter the opening price")
    lede = _(
        "On the listing exchange, on the business day after the last. "
        "It can be corrected until the figure is final."
    )
    form_class = OpeningForm
    button_style = "primary"
    example = {"price": "51.68"}

    def available(self) -> bool:
        day = self.object.date
        return super().available() and method_on(day) is Method.TRUE_RANGE and day < clock.today()

    def facts(self) -> list[tuple[Words, Any]]:
        stored = self.object.opening_price
        return super().facts() + ([(_("Opening price on record"), price_text(stored))] if stored else [])

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        entries.record_opening(stamp, self.object.folio, data["price"], confirmed=data["accept_jump"])
        return _(
            "Saved. The figure becomes final at the hour of collection or, "
            "if that has passed, after the next cycle."
        )


class ReasonsForm(forms.Form):
    reason = ReasonField(max_length=2000)


class _Response(Action[SettlementInView]):
    roles = SIGNATORIES
    parent = "cash-settlement"
    form_class: ClassVar[type[forms.Form]] = ReasonsForm
    kind: ClassVar[str]
    done: ClassVar[Words]

    def load(self) -> SettlementInView:
        return find_settlement(self)

    def available(self) -> bool:
        return bool(acceptance.open_to(self.kind, self.object.shown))

    def facts(self) -> list[tuple[Words, Any]]:
        return acceptance_facts(self.object)

    def offered(self) -> bool:
        signer = self.viewer.user if self.viewer.agent else None
        return self.available() and (signer is None or may_sign(signer, clock.now()))

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        if self.viewer.agent and self.viewer.user:
            require_may_sign(self.viewer.user, stamp.at)
        name = self.viewer.user.get_full_name() if self.viewer.user else ""
        acceptance.respond(stamp, self.object.shown, self.kind, data.get("reason", ""), name)
        return self.done


class SignatureForm(forms.Form):
    confirm = forms.BooleanField(
        label=_("I have powers of administration for this agent, and I sign these terms")
    )


class Accept(_Response):
    name = "cash-settlement-accept"
    path = f"{ONE}<str:agent>/accept/"
    title = _("Sign the acceptance")
    template = "fails/cash_settlement/accept.html"
    button_style = "primary"
    form_class = SignatureForm
    kind = Kind.ACCEPTED
    done = _("The acceptance has been signed.")

    def context(self) -> dict[str, Any]:
        lines = cash_settlement_lines(self.object.shown)
        return {"words": acceptance_words(self.object), "columns": TRADE_COLUMNS, "lines": lines}


class _Review(_Response):
    """A step of a review, which the late agent may ask for as well as the affected one."""

    def load(self) -> SettlementInView:
        return settlement_in_view(self.viewer, self.kwargs["folio"], self.kwargs["agent"], late_too=True)

    def facts(self) -> list[tuple[Words, Any]]:
        settlement = self.object
        parts = [
            (f"{party.account.agent} · {party.role.label}", money_text(party.amount or 0))
            for party in settlement.shown
        ]
        return [(_("Folio"), settlement.folio), (_("Security"), settlement.security), *parts]


class AskForReview(_Review):
    name = "cash-settlement-ask-review"
    path = f"{ONE}<str:agent>/review/"
    title = _("Ask for a review")
    lede = _("Say which figure you question. The same terms are reviewed once, and payment does not wait.")
    kind = Kind.REVIEW
    done = _("The CCV has your request for a review.")


class Refuse(_Response):
    name = "cash-settlement-refuse"
    path = f"{ONE}<str:agent>/refuse/"
    title = _("Refuse to accept")
    lede = _(
        "Refusing a cash settlement that has been paid is ground for suspending the account's clearing agent "
        "definitively (article 4021.V)."
    )
    kind = Kind.REFUSED
    done = _("The refusal has been recorded.")


class AnswerForm(forms.Form):
    reason = ReasonField(label=_("The CCV's answer"), max_length=2000)


class AnswerReview(_Review):
    name = "cash-settlement-answer"
    path = f"{ONE}<str:agent>/answer/"
    title = _("Answer the review")
    lede = _("If the agent is right, correct the figure instead: that moves the money and ends the review.")
    buttons = ["cash-settlement-correct"]
    roles = DESK
    button_style = "primary"
    form_class = AnswerForm
    kind = Kind.ANSWERED
    done = _("The answer has been sent to the agent.")


class SuspendForRefusal(Action[SettlementInView]):
    name = "cash-settlement-suspend"
    path = f"{ONE}<str:agent>/suspend/"
    title = _("Suspend for the refusal")
    lede = Refuse.lede
    roles = DESK
    parent = "cash-settlement"
    form_class = ReasonsForm
    button_style = "danger"
    second_person = True

    def load(self) -> SettlementInView:
        return find_settlement(self)

    def available(self) -> bool:
        return commands.can_be_suspended(self.object.shown)

    def command(self, data: dict[str, Any]) -> commands.SuspendForRefusal:
        return commands.SuspendForRefusal(self.object, self.object.shown[0].account.agent, data["reason"])

    def facts(self) -> Facts:
        return commands.suspension_facts(self.object)


class CorrectionForm(forms.Form):
    opening_price = PriceField(label=workings.OPENING, required=False)
    did_not_open = forms.BooleanField(label=_("The security did not open"), required=False)
    tender_price = PriceField(label=workings.TENDER, required=False)
    no_tender = forms.BooleanField(label=_("There was no tender offer"), required=False)
    expenses = MoneyField(label=_("The CCV's expenses, in all"), zero=True, required=False)
    reload_prices = forms.BooleanField(
        label=_("Take the daily prices again, as they are stored now"), required=False
    )
    reason = ReasonField(help_text=_("The agent will see it."))
    accept_jump = vocabulary.confirmation_field()

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        for price, box in (("opening_price", "did_not_open"), ("tender_price", "no_tender")):
            if data.get(price) and data.get(box):
                self.add_error(price, _("Give the price or tick the box, but not both."))
        return data


class Correct(_Entry):
    name = "cash-settlement-correct"
    path = f"{ONE}correct/"
    title = _("Correct the figure")
    lede = _(
        "Fill in only what is wrong. What was overpaid goes back by new postings, and what cannot be taken "
        "at once is called for the next business day."
    )
    form_class = CorrectionForm
    second_person = True

    def available(self) -> bool:
        return self.object.state != CashSettlement.State.STRUCK

    def facts(self) -> list[tuple[Words, Any]]:
        settlement = self.object
        prices = [
            (workings.TENDER, settlement.terms and settlement.terms.tender),
            (workings.OPENING, settlement.opening_price),
        ]
        return [
            *super().facts(),
            *((label, price_text(price) if price else "—") for label, price in prices),
            (workings.EXPENSES, money_text(settlement.expenses)),
            (_("Total"), money_text(settlement.total or 0)),
        ]

    def command(self, data: dict[str, Any]) -> commands.CorrectCashSettlement:
        given = {name: value for name, value in data.items() if name not in ("reason", "accept_jump")}
        changes = Changes(**given, confirmed=data["accept_jump"])
        return commands.CorrectCashSettlement(self.object, changes, data["reason"])
