"""The settlement account: its balances, its statement, pay-outs and standing orders (305, 347, 351, 353)."""

from typing import Any

from django import forms
from django.db.models import Case, F, Q, When
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import bulk, clock
from ccvportal.common.money import CASH
from ccvportal.common.roles import Role
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance, Transfer
from ccvportal.portal.collateral.statements import CONCEPTS as FUND_CONCEPTS
from ccvportal.portal.cycles import commands
from ccvportal.portal.cycles.commands import MEET_CALLS, SURPLUS, SWEEP
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Choice, Code, Flag, Instant, Money, Shares, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import AgentField, MoneyField, SecurityField, SharesField
from ccvportal.web.filters import agent_filter, period_filters, security_filter, text_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Section, Words
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, OPERATORS, READERS

TABS = ["settlement-account", "settlement-statement", "journal", "instructions", "advices", "standing-orders"]
ACCOUNTS = {kind: kind.label for kind in (Kind.SETTLEMENT, Kind.EARLY_DELIVERY)}
LEFT = [Kind.OUTSIDE, Kind.IN_TRANSIT]
CONCEPTS = {
    **FUND_CONCEPTS,
    "advice": _("Indeval's advice"),
    "cycle": _("Settlement cycle"),
    "early_delivery": _("Early delivery"),
    "close_out": _("Close-out through a broker"),
    "loan": _("Securities loan"),
    "loan_collateral": _("Collateral for loans"),
    "loan_premium": _("Premium of a securities loan"),
    "pay_out": _("Pay-out"),
    "sweep": _("Sweep at the close"),
    "early_delivery_return": _("Early delivery returned"),
    "withdrawal_paid": _("Withdrawal paid"),
    "instruction_renewed": _("Instructed anew"),
}


def asset_columns(amount: str = "amount") -> list[Any]:
    """A row that holds either cash or shares, as one column for each."""
    return [
        Code("asset", _("Asset")),
        Money("cash", _("Cash"), lambda row: getattr(row, amount) if row.asset == CASH else None),
        Shares("shares", _("Shares"), lambda row: None if row.asset == CASH else getattr(row, amount)),
    ]


class Holdings(Listing[Balance]):
    name = "settlement-account"
    path = "settlement-account/"
    title = _("Settlement account")
    lede = _("Cash and shares that the CCV holds for settlement. Indeval's advices credit it.")
    roles = READERS
    nav = Nav(Section.CLEARING, 30)
    tabs = TABS
    buttons = ["to-contributions", "pay-out"]
    owner = "owner"
    own_only = True
    empty = _(
        "The account is empty. What has left it is under Payments and deliveries. A non-clearing agent "
        "settles through its clearing agent's account."
    )
    filters = {"security": security_filter("asset")}
    api_fields = [
        AgentCode(source="owner"),
        Choice("account", _("Account"), "kind", choices=ACCOUNTS),
        *asset_columns(),
    ]

    def rows(self) -> list[Balance]:
        rows = Balance.objects.filter(kind__in=ACCOUNTS, amount__gt=0)
        rows = rows.filter(owner=self.viewer.agent.code) if self.viewer.agent else rows
        return sorted(rows, key=lambda row: (row.owner, row.asset != CASH, row.asset, row.kind))


def describe(concept: str, source_kind: str) -> Words:
    if (concept, source_kind) == ("deposit", Kind.SETTLEMENT):
        return _("Moved to the contributions")
    return CONCEPTS.get(concept, concept)


def _reference(row: Transfer) -> str:
    return getattr(row, "instruction", "") or row.posting.reference


class Statement(Listing):
    name = "settlement-statement"
    path = "settlement-account/statement/"
    title = _("Settlement statement")
    lede = _("Every credit (+) and debit (−) of the settlement account, newest first.")
    roles = READERS
    tabs = TABS
    owner = SCOPED
    own_only = True
    large = True
    empty = _("The settlement account has had no movement.")
    filters = {
        **period_filters("posting__date"),
        "agent": agent_filter(""),
        "asset": text_filter("asset", _("Asset"), "iexact"),
    }
    api_fields = [
        Instant("at", _("When"), "posting__at"),
        AgentCode(source="holder"),
        Code("concept", _("Concept"), "posting__concept"),
        Text("description", _("Concept"), lambda row: describe(row.posting.concept, row.source_kind)),
        Text("reference", _("Reference"), _reference),
        *asset_columns("change"),
    ]
    columns = show_all(without=["concept"])

    def enrich(self, rows: list[Any]) -> None:
        """What leaves is posted before its instruction has a reference."""
        unnamed = [row for row in rows if row.target_kind in LEFT and not row.posting.reference]
        written = Instruction.objects.filter(posting__in={row.posting_id for row in unnamed})
        written = written.filter(asset__in=bulk.among({row.asset for row in unnamed}))
        named = written.filter(source_owner__in={row.source_owner for row in unnamed}).values_list(
            "posting", "source_owner", "source_kind", "asset", "reference"
        )
        references = {tuple(key): reference for *key, reference in named}
        for row in unnamed:
            row.instruction = references.get((row.posting_id, row.source_owner, row.source_kind, row.asset))

    def rows(self) -> Any:
        credit, debit = Q(target_kind=Kind.SETTLEMENT), Q(source_kind=Kind.SETTLEMENT)
        for agent in filter(None, [self.viewer.agent, self.params["agent"]]):
            credit, debit = credit & Q(target_owner=agent.code), debit & Q(source_owner=agent.code)
        return Transfer.objects.filter(credit | debit).annotate(
            holder=Case(When(credit, then=F("target_owner")), default=F("source_owner")),
            change=Case(When(credit, then=F("amount")), default=-F("amount")),
        )


class Returns(Statement):
    name = "pay-out-feed"
    path = "feeds/pay-outs/"
    title = _("Pay-outs and sweeps")
    lede = _("What the depository is to move from settlement accounts to the agents' own, oldest first.")
    roles = frozenset({Role.DEPOSITORY, Role.OPERATIONS})
    page = False
    order = ["pk"]
    api_fields = [*Statement.api_fields[:3], *asset_columns()]

    def rows(self) -> Any:
        leaving = super().rows().filter(target_kind__in=LEFT)
        return leaving.filter(posting__concept__in=["pay_out", "sweep"])


class AssetForm(forms.Form):
    """Either cash, or shares of one security. `clean` leaves them as `asset` and `units`."""

    amount = MoneyField(label=_("Cash"), required=False)
    security = SecurityField(required=False, help_text=_("For shares, leave the cash empty."))
    quantity = SharesField(label=_("Shares"), required=False)

    def clean(self) -> None:
        data = self.cleaned_data
        if self.errors:
            return
        if bool(data["amount"]) == bool(data["security"]) or bool(data["security"]) != bool(data["quantity"]):
            raise forms.ValidationError(_("Give either an amount of cash, or a security and its shares."))
        data["asset"] = data["security"].key if data["security"] else CASH
        data["units"] = data["amount"] or data["quantity"]


class PayOutForm(AssetForm):
    payee = AgentField(
        label=_("For a non-clearing agent"),
        required=False,
        help_text=_("It then goes to that agent's own registered account (articles 347 and 350)."),
    )


class PayOut(Action):
    name = "pay-out"
    path = "settlement-account/pay-outs/"
    title = _("Ask for a pay-out")
    lede = _(
        "It goes to your own account at Indeval. What a due trade still needs can make you late if it leaves."
    )
    roles = OPERATORS
    on_behalf = True
    parent = "settlement-account"
    form_class = PayOutForm
    api_fields = [Code("instruction", _("Reference"), "reference")]

    def adjust(self, form: Any) -> None:
        if not self.viewer.sees_many:
            form.fields["payee"].widget = forms.HiddenInput()

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return self.command(data).check(clock.stamp_now(self.viewer.username)).needs_second_person

    def available(self) -> bool:
        # The account holds its other agents' assets too, so only its owner empties it.
        return self.viewer.agent is None or self.agent.clears

    def offered(self) -> bool:
        return self.available() and self.agent.pk not in suspended_agents(Suspension.Kind.DEFINITIVE)

    def facts(self) -> Facts:
        return commands.payable_facts(self.agent)

    def command(self, data: dict[str, Any]) -> commands.PayOut:
        return commands.PayOut(self.agent, data["asset"], data["units"], data["payee"])


class StandingOrders(Page[Agent]):
    name = "standing-orders"
    path = "settlement-account/standing-orders/"
    title = _("Standing orders")
    roles = AGENTS
    tabs = TABS
    buttons = ["change-standing-orders"]
    api_fields = [
        AgentCode(source="code"),
        Flag("sweep", SWEEP),
        Flag("pay_out_surplus", SURPLUS),
        Flag("meet_calls", MEET_CALLS),
    ]
    fields = show_all(without=["agent"])

    def load(self) -> Agent:
        return self.viewer.own_agent


class OrdersForm(forms.Form):
    sweep = forms.BooleanField(label=SWEEP, required=False)
    pay_out_surplus = forms.BooleanField(label=SURPLUS, required=False)
    meet_calls = forms.BooleanField(label=MEET_CALLS, required=False)


class ChangeOrders(Action):
    name = "change-standing-orders"
    path = "settlement-account/standing-orders/change/"
    title = _("Change the standing orders")
    roles = OPERATORS
    on_behalf = True
    parent = "standing-orders"
    form_class = OrdersForm
    available = PayOut.available
    edits = True

    def initial(self) -> dict[str, Any]:
        return {name: getattr(self.agent, name) for name in OrdersForm.base_fields}

    def command(self, data: dict[str, Any]) -> commands.SetStandingOrders:
        return commands.SetStandingOrders(
            self.agent, data["sweep"], data["pay_out_surplus"], data["meet_calls"]
        )
