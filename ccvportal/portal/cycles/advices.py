"""The depository's advices of what arrived for settlement (303 and 305): by its feed, or entered by staff."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import asset_text
from ccvportal.common.roles import Role
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.depository.receipts import book_arrivals
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Kind
from ccvportal.portal.cycles import commands
from ccvportal.portal.cycles.account import ACCOUNTS, TABS, AssetForm, asset_columns
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Choice, Instant, Text
from ccvportal.web.fields import AgentField, MoneyField
from ccvportal.web.filters import agent_filter, period_filters
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.viewer import DESK, OPERATIONS, READERS
from settlement.models import Advice


class Advices(Listing[Advice]):
    name = "advices"
    path = "advices/"
    title = _("Indeval's advices")
    lede = _("What arrived for settlement, and who sent it (art. 305).")
    roles = READERS | {Role.DEPOSITORY}
    tabs = TABS
    buttons = ["record-advice"]
    owner = SCOPED
    large = True
    empty = _("Indeval has advised no cash or shares for settlement.")
    filters = {**period_filters("date"), "agent": agent_filter("sender")}
    api_fields = [
        Instant("at", _("When")),
        Text("reference", _("Reference")),
        AgentCode(source="sender"),
        AgentCode("credited_to", _("Credited to"), "owner"),
        Choice("account", _("Account"), "kind", choices=ACCOUNTS),
        *asset_columns(),
    ]

    def rows(self) -> Iterable[Advice]:
        agent = self.viewer.agent
        return Advice.objects.filter(Q(sender=agent) | Q(owner=agent.code)) if agent else Advice.objects.all()


class AdviceForm(AssetForm):
    reference = forms.CharField(
        label=_("Reference"), max_length=100, help_text=_("Indeval's own. The same advice twice counts once.")
    )
    agent = AgentField(label=_("Sender"), anyone=True)
    account = forms.ChoiceField(label=_("Account"), choices=list(ACCOUNTS.items()), required=False)
    field_order = ["reference", "agent", "account"]


class FeedForm(AdviceForm):
    value_date = forms.DateField(label=_("Value date"), required=False)
    detail = forms.CharField(label=_("What the sender wrote"), max_length=140, required=False)
    duplicate = forms.BooleanField(label=_("It is a copy, or may have been sent before"), required=False)


class AdviceFeed(Action):
    name = "advice-feed"
    path = "feeds/advices/"
    title = _("Record an advice")
    roles = frozenset({Role.DEPOSITORY})
    page = False
    form_class = FeedForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        arrival = Arrival(
            data["reference"],
            (data["agent"].code,),
            data["asset"],
            data["units"],
            Kind(data["account"] or Kind.SETTLEMENT),
            data["detail"],
            value_date=data["value_date"],
            duplicate=data["duplicate"],
        )
        ((receipt, new),) = book_arrivals(stamp, [arrival], strict=True)
        if not (receipt and new):
            return str(_("That advice was already booked, so nothing changed."))
        values = {"what": asset_text(arrival.asset, arrival.amount), "agent": data["agent"]}
        if receipt.state == Receipt.State.CREDITED:
            return _("%(what)s from %(agent)s was credited.") % values
        return _("%(what)s from %(agent)s: %(state)s.") % (
            values | {"state": receipt.get_state_display().lower()}
        )


class RecordAdvice(Action):
    name = "record-advice"
    path = "advices/new/"
    title = _("Record an advice")
    lede = _("For an advice that did not come through Indeval's feed.")
    roles = OPERATIONS
    parent = "advices"
    form_class = AdviceForm
    second_person = True
    approvers = DESK

    def command(self, data: dict[str, Any]) -> commands.CreditAdvice:
        account = Kind(data["account"] or Kind.SETTLEMENT)
        return commands.CreditAdvice(data["reference"], data["agent"], data["asset"], data["units"], account)


class PoolForm(forms.Form):
    amount = MoneyField(label=_("Amount"))
    reference = forms.CharField(label=_("Reference"), max_length=100)


class FundPool(Action):
    name = "fund-pool"
    path = "console/pool/"
    title = _("Put the CCV's cash in the pool")
    lede = _(
        "The pool makes up the difference between what buyers pay and what sellers get in a cycle (art. 354)."
    )
    roles = OPERATIONS
    parent = "console"
    second_person = True
    approvers = DESK
    form_class = PoolForm

    def command(self, data: dict[str, Any]) -> commands.FundPool:
        return commands.FundPool(data["amount"], data["reference"])
