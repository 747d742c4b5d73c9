"""A case's payments as they were saved, and the reversal of a mistaken one."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.roles import Role
from ccvportal.discipline.models import Case
from ccvportal.discipline.sanctions.payments import Payment, payments_in
from ccvportal.discipline.sanctions.reversals import reversible
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.cases.case import open_case
from ccvportal.portal.sanctions import commands
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice, Code, Day, Flag, Instant, Money, Serial, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.routes import Link


class Payments(Listing[Payment, Case]):
    name, path, title = "case-payments", "discipline/cases/<str:number>/payments/", _("Payments in the case")
    roles, parent, owner = vocabulary.MAY_HAVE_A_PART, "case", SCOPED
    empty = _("No payment has been recorded in this case.")
    api_fields = [
        Serial("step", _("Step"), "entry__number"),
        Day("paid_on", _("Day of the payment")),
        Choice("concept", _("Concept"), "entry__action", choices=commands.CONCEPTS),
        Money("amount", _("Amount")),
        Code("reference", _("Bank reference")),
        Flag("in_time", _("In time")),
        Instant("recorded_at", _("Date of the record"), "entry__at"),
        Text("recorded_by", _("Name"), lambda row: row.entry.actor_name or row.entry.actor),
        Status(
            "state",
            _("State"),
            lambda row: "reversed" if row.reversal else "stands",
            choices={"stands": _("Payment recorded"), "reversed": _("Payment reversed")},
            tones={"stands": "good", "reversed": "neutral"},
        ),
    ]

    def load(self) -> Case:
        self.reader, case = open_case(self)
        return case

    def rows(self) -> list[Payment]:
        return payments_in(self.reader.entries(self.object))

    def row_buttons(self, row: Payment) -> list[Link]:
        step = row.entry.number
        return [Link("reverse-case-payment", {"step": step})] if reversible(self.object, step) else []


class ReversalForm(forms.Form):
    reason = ReasonField()


class ReversePayment(Action[Case]):
    name, path = "reverse-case-payment", "discipline/cases/<str:number>/file/<int:step>/reverse/"
    title, parent, form_class = _("Reverse a payment in a case"), "case", ReversalForm
    lede = _("A new posting undoes it. Then record the right payment, if there was one.")
    roles = frozenset({Role.DIRECTOR_GENERAL, Role.PROCESS_OFFICER})
    second_person, confidential, button_style = True, True, "danger"

    def load(self) -> Case:
        return open_case(self)[1]

    def available(self) -> bool:
        return reversible(self.object, self.kwargs["step"]) is not None

    def facts(self) -> Facts:
        return commands.reversal_facts(self.object, self.kwargs["step"])

    def command(self, data: dict[str, Any]) -> commands.ReversePayment:
        return commands.ReversePayment(self.object, self.kwargs["step"], data["reason"])
