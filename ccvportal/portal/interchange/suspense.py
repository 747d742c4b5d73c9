"""Advices that could not be credited, until staff assign or return them (article 406)."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.custody.models import Instruction
from ccvportal.files.kinds import DESTINATIONS
from ccvportal.interchange.depository import receipts
from ccvportal.interchange.depository.advices import suspense
from ccvportal.interchange.depository.advices.queries import awaits_the_opening
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Kind
from ccvportal.portal.cycles.account import asset_columns
from ccvportal.portal.inflows.commands import DismissDuplicate
from ccvportal.portal.interchange import commands
from ccvportal.portal.interchange.commands import cause_of
from ccvportal.portal.link.tabs import TABS
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    LongText,
    Serial,
    Shares,
    Status,
    Text,
    Texts,
)
from ccvportal.web.commands import Facts
from ccvportal.web.fields import AgentField, ReasonField
from ccvportal.web.filters import choice_filter, period_filters, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Route, Words, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, OPERATIONS, OVERSEERS

State = Receipt.State
ACCOUNTS = {name: Kind(name).label for name in DESTINATIONS}
TONES = {
    **dict.fromkeys((State.CREDITED, State.ASSIGNED, State.MATCHED), "good"),
    State.SUSPENSE: "warn",
    State.UNUSABLE: "bad",
    State.FUTURE: "info",
}
VALUE_DATE = Day("value_date", _("Value date"))
REFERENCE = Text("reference", _("Reference"))
FOLIO = Serial("folio", _("Folio"))
RECEIVED = Instant("at", _("When"))
SENDER = Text("sender", _("Sender, as named"))
STATE = Status("state", _("State"), choices=State, tones=TONES)
ACCOUNT = Choice("account", _("Account"), lambda row: row.account or None, choices=ACCOUNTS)


CAUSE = LongText("cause", _("Why it could not be credited"), cause_of)


class Suspense(Listing[Receipt]):
    name = "suspense"
    path = "suspense/"
    title = _("In suspense")
    lede = _("What arrived and could not be credited. It counts for nobody until it is assigned (art. 406).")
    roles = OVERSEERS
    parent = "depository-link"
    tabs = TABS
    empty = _("No advice waits in suspense.")
    order = ["folio"]
    api_fields = [FOLIO, REFERENCE, RECEIVED, SENDER, *asset_columns(), CAUSE]
    columns = show_all(without=["folio"], links={"reference": lambda row: url("receipt", folio=row.folio)})

    def rows(self) -> Iterable[Receipt]:
        return Receipt.objects.filter(state=State.SUSPENSE)

    def row_buttons(self, row: Receipt) -> list[Link]:
        if awaits_the_opening(row):
            return []
        assign = Link("assign-advice", {"folio": row.folio}, pgettext_lazy("advice", "Assign"))
        dismiss = Link("dismiss-duplicate", {"folio": row.folio}, pgettext_lazy("advice", "Dismiss"))
        return [assign, dismiss] if row.resembles else [assign]


class Receipts(Listing[Receipt]):
    name = "receipts"
    path = "receipts/"
    title = _("Advices received")
    lede = _("Each advice that came from the depository, and where it went.")
    roles = OVERSEERS | {Role.DEPOSITORY}
    parent = "depository-link"
    large = True
    empty = _("No file of advices has been loaded.")
    filters = {
        **period_filters("at__date"),
        "state": choice_filter("state", _("State"), State),
        "reference": text_filter("reference", _("Reference"), "exact"),
    }
    api_fields = [FOLIO, REFERENCE, RECEIVED, AgentCode(), ACCOUNT, *asset_columns(), STATE, VALUE_DATE]
    columns = show_all(without=["folio"], links={"reference": lambda row: url("receipt", folio=row.folio)})

    def get_buttons(self) -> list[Any]:
        return [Link("upload-file", {"kind": "advices"}, _("Load advices"))]

    def rows(self) -> Iterable[Receipt]:
        rows = Receipt.objects.select_related("agent")
        # What is no credit is listed only when it is asked for.
        return rows if self.params.get("state") else rows.exclude(state__in=[State.REVERSAL, State.DEBIT])


class OfAReceipt(Route[Receipt]):
    def load(self) -> Receipt:
        return get_object_or_404(Receipt, folio=self.kwargs["folio"])


class ReceiptPage(OfAReceipt, Page[Receipt]):
    name = "receipt"
    path = "receipts/<int:folio>/"
    title = _("Advice")
    roles = OVERSEERS
    parent = "receipts"
    api_fields = [
        FOLIO,
        STATE,
        Text("reference", _("Reference")),
        RECEIVED,
        *asset_columns(),
        SENDER,
        Shares("restated", _("After the split")),
        LongText("detail", _("What the sender wrote")),
        CAUSE,
        AgentCode(),
        ACCOUNT,
        LongText("reason", _("Reason")),
        Instant("resolved_at", _("Left suspense")),
        Text("resolved_by", _("Requested by")),
        VALUE_DATE,
        Texts("references", _("All its references"), "reference_values"),
        Code("sender_account", _("The sender's account")),
        Code("credited_account", _("The CCV's account")),
        Flag("duplicate", _("Marked as a copy")),
    ]
    fields = show_all(without=["folio"])

    def heading(self) -> Words:
        return f"{self.title} {self.object.reference}"

    def get_buttons(self) -> list[str | Link]:
        messages = Link("link-messages", {"receipt": self.object.folio})
        returns = Instruction.objects.filter(
            kind=Instruction.Kind.SUSPENSE_RETURN,
            cause=self.object.reference,
            written_at=self.object.resolved_at or self.object.at,
            asset=self.object.asset,
        )
        return [
            messages,
            *(Link("instruction", {"reference": row}, row.reference) for row in returns),
            "dismiss-advice",
            "retry-advice",
            "dismiss-duplicate",
            "return-advice",
            "assign-advice",
        ]


class SuspenseAction(OfAReceipt, Action[Receipt]):
    roles = OPERATIONS
    approvers = DESK
    parent = "receipt"
    second_person = True

    def available(self) -> bool:
        return self.object.in_suspense

    def facts(self) -> Facts:
        return commands.receipt_facts(self.object)


class ReturnForm(forms.Form):
    reason = ReasonField()


class AssignForm(ReturnForm):
    agent = AgentField()
    account = forms.ChoiceField(
        label=_("Account"),
        required=False,
        choices=[("", _("As announced, or else settlement")), *ACCOUNTS.items()],
    )
    field_order = ["agent", "account"]


class AssignAdvice(SuspenseAction):
    name = "assign-advice"
    path = "receipts/<int:folio>/assign/"
    title = _("Assign it to an agent")
    lede = _("Say how the sender was identified. It counts from the moment that a second person approves.")
    button_style = "primary"
    form_class = AssignForm

    def initial(self) -> dict[str, Any]:
        return {"agent": self.object.agent, "account": self.object.account}

    def command(self, data: dict[str, Any]) -> commands.AssignAdvice:
        account = Kind(data["account"]) if data["account"] else None
        return commands.AssignAdvice(self.object, data["reason"], data["agent"], account)


class ReturnAdvice(SuspenseAction):
    name = "return-advice"
    path = "receipts/<int:folio>/return/"
    title = _("Return it to its sender")
    lede = _("It becomes an instruction to Indeval, for the account that it came from.")
    form_class = ReturnForm

    def command(self, data: dict[str, Any]) -> commands.ReturnAdvice:
        return commands.ReturnAdvice(self.object, data["reason"])


class DismissAsDuplicate(SuspenseAction):
    name = "dismiss-duplicate"
    path = "receipts/<int:folio>/duplicate/"
    title = _("Dismiss it as a duplicate")
    lede = _("Only if the statement shows one payment. It leaves the books, and nothing is sent back.")
    form_class = ReturnForm

    def command(self, data: dict[str, Any]) -> DismissDuplicate:
        return DismissDuplicate(self.object, data["reason"])


class UnusableAction(OfAReceipt, Action[Receipt]):
    roles = OPERATIONS
    parent = "receipt"

    def available(self) -> bool:
        return self.object.state == State.UNUSABLE

    def facts(self) -> Facts:
        return commands.receipt_facts(self.object)


class RetryAdvice(UnusableAction):
    name = "retry-advice"
    path = "receipts/<int:folio>/retry/"
    title = _("Try it again")
    lede = _("For an advice whose security has been added since. It is booked as the depository sent it.")
    button_style = "primary"

    def offered(self) -> bool:
        return self.available() and self.object.amount > 0

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        booked = receipts.try_again(stamp, self.object) or self.object
        return Done(_("The advice is booked."), url("receipt", folio=booked.folio))


class DismissAdvice(UnusableAction):
    name = "dismiss-advice"
    path = "receipts/<int:folio>/dismiss/"
    title = _("Dismiss the advice")
    lede = _("It moved nothing. If something did come, the statement will show it as a break.")
    form_class = ReturnForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        suspense.dismiss_unusable(stamp, self.object, data["reason"])
        return _("Advice %(folio)s is dismissed.") % {"folio": self.object}
