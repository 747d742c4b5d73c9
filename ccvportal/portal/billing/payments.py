"""Payments of fees, and each agent's balance and arrears (article 807)."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.billing import payments
from ccvportal.billing.arrears import account_of, accounts_on
from ccvportal.billing.models import Payment
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text, pesos
from ccvportal.common.roles import Role
from ccvportal.portal.billing import commands
from ccvportal.portal.billing.statements import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Choice, Code, Day, Instant, Integer, Money, Text
from ccvportal.web.fields import AgentField, MoneyField, ReasonField
from ccvportal.web.filters import period_filters
from ccvportal.web.listings import Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, OPERATIONS, READERS

APPROVERS = OPERATIONS | {Role.DIRECTOR_GENERAL}


class Balances(Listing):
    name = "fee-balances"
    path = "fees/balances/"
    title = _("Balances and arrears")
    lede = _(
        "A clearing agent four months in arrears is warned (602.VIII), and with more is fined (603.XIV)."
    )
    roles = READERS
    parent = "fees"
    tabs = TABS
    owner = "agent"
    own_only = True
    empty = _("No agent has been billed yet.")
    order = ("-overdue",)
    api_fields = [
        AgentCode(),
        Money("balance", _("Balance"), note=_("Negative when it has paid in advance.")),
        Money("overdue", _("Overdue amount")),
        Integer("months_in_arrears", _("Months in arrears")),
        Day("overdue_since", _("Oldest due date")),
    ]
    columns = show_all(
        links={"agent": lambda row: url("fees", agent=row["agent"].code)}, totals=["balance", "overdue"]
    )

    def rows(self) -> list[dict[str, Any]]:
        accounts = accounts_on(clock.today(), self.viewer.agent)
        return [
            {
                "agent": agent,
                "balance": account.balance,
                "overdue": sum(account.overdue.values()),
                "months_in_arrears": len(account.overdue_dates),
                "overdue_since": min(account.overdue_dates, default=None),
            }
            for agent in self.viewer.agents()
            if (account := accounts.get(agent.pk))
        ]

    def row_buttons(self, row: Any) -> Iterable[Link]:
        if row["balance"] > 0:
            yield Link("record-fee-payment", {"agent": row["agent"].code})
        elif row["balance"] < 0:
            yield Link("refund-fee-credit", {"agent": row["agent"].code, "amount": pesos(-row["balance"])})


class Payments(Listing[Payment]):
    name = "fee-payments"
    path = "fees/payments/"
    title = _("Fee payments")
    roles = READERS
    parent = "fees"
    tabs = TABS
    buttons = ("record-fee-payment",)
    owner = "agent"
    own_only = True
    empty = _("The CCV records each transfer here when it arrives.")
    filters = period_filters("paid_on")
    api_fields = [
        Day("paid_on", _("Date")),
        Code("reference", _("Transfer")),
        Money("amount", _("Amount")),
        Instant("recorded_at", _("Recorded at")),
        Text("reason", _("Reason for the reversal")),
        Choice("kind", _("Concept"), choices=Payment.Kind, sort=False),
    ]
    columns = show_all(totals=["amount"])

    def rows(self) -> Iterable[Payment]:
        return Payment.objects.select_related("reversal")

    def row_buttons(self, row: Payment) -> Iterable[Link]:
        if row.reverses_id is None and not hasattr(row, "reversal"):
            yield Link(
                "reverse-fee-payment", {"agent": row.agent.code, "reference": row.reference}, _("Reverse")
            )


class TransferForm(forms.Form):
    agent = AgentField()
    amount = MoneyField(label=_("Amount"))
    paid_on = forms.DateField(label=_("Day of the transfer"))
    reference = forms.CharField(label=_("Tracking key of the transfer"), max_length=payments.MAX_REFERENCE)


class PaymentForm(TransferForm):
    amount = MoneyField(label=_("Amount"), help_text=_("With VAT. It pays the oldest statements first."))
    confirmed = forms.BooleanField(
        label=_("The amount is right, though far above what it owes"), required=False
    )


class RecordPayment(Action):
    name = "record-fee-payment"
    path = "fees/payments/record/"
    title = _("Record a payment")
    roles = OPERATIONS
    parent = "fee-payments"
    form_class = PaymentForm
    # A program that knows nothing of the box may record a payment in advance.
    api_defaults = {"confirmed": True}

    def initial(self) -> dict[str, Any]:
        return {"paid_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        agent = data["agent"]
        payments.record_payment(
            stamp, agent, data["amount"], data["paid_on"], data["reference"], confirmed=data["confirmed"]
        )
        values = {"agent": agent, "balance": money_text(account_of(agent, stamp.day).balance)}
        message = gettext("The payment is recorded. The balance of %(agent)s is %(balance)s.") % values
        return Done(message, url("fees", agent=agent.code))


class ReversalForm(forms.Form):
    agent = AgentField()
    reference = forms.CharField(label=_("Tracking key of the transfer"), max_length=60, required=False)
    reason = ReasonField()


class ReversePayment(Action):
    name = "reverse-fee-payment"
    path = "fees/payments/reverse/"
    title = _("Reverse a payment")
    lede = _("For one that was recorded by mistake or returned by the bank. Both entries stay in view.")
    roles = OPERATIONS
    parent = "fee-payments"
    form_class = ReversalForm
    button_style = "danger"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        payments.reverse_payment(stamp, data["agent"], data["reference"], data["reason"])
        return Done(gettext("The payment is reversed."), url("fee-payments"))


class RefundCredit(Action):
    name = "refund-fee-credit"
    path = "fees/payments/refund/"
    title = _("Record a refund")
    lede = _("The CCV's transfer back of what an agent paid beyond its statements.")
    roles = OPERATIONS
    parent = "fee-payments"
    form_class = TransferForm
    second_person = True
    approvers = APPROVERS

    def initial(self) -> dict[str, Any]:
        return {"paid_on": clock.today()}

    def command(self, data: dict[str, Any]) -> commands.RefundCredit:
        return commands.RefundCredit(data["agent"], data["amount"], data["paid_on"], data["reference"])


class FeesToPay(Card):
    name = "fees-to-pay"
    place = Place.TODAY_SIDE
    roles = AGENTS
    template = "billing/to_pay_card.html"
    order = 80

    def context(self) -> dict[str, Any] | None:
        if self.viewer.agent is None:
            return None
        account = account_of(self.viewer.agent, clock.today())
        oldest = next((statement for statement, left in account.unpaid.items() if left), None)
        return {"account": account, "oldest": oldest} if oldest else None
