"""What an agent may do to its trades, one or many at a time. Several are done together or not at all."""

from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.portal.trades.sides import named_side
from ccvportal.web.actions import Action
from ccvportal.web.fields import AgentField, SelectionField, SharesField
from ccvportal.web.viewer import OPERATORS
from settlement.cycles import early_deliveries, holds
from settlement.models import Trade
from settlement.registration import reassignment
from settlement.words import SELL


class TradesForm(forms.Form):
    selection = SelectionField(label=_("Trades"))


class SharesForm(TradesForm):
    quantity = SharesField(
        label=_("Shares"), required=False, help_text=_("For part of a single sale. Leave it empty for all.")
    )

    def clean(self) -> None:
        if self.cleaned_data.get("quantity") and len(self.cleaned_data.get("selection", ())) > 1:
            self.add_error("quantity", _("Give a number of shares only with a single sale."))


class Instruction(Action):
    roles = OPERATORS
    on_behalf = True
    parent = "trades"

    def sales(self, data: dict[str, Any]) -> list[Trade]:
        return list(dict.fromkeys(named_side(self.viewer, key, SELL).trade for key in data["selection"]))


class Hold(Instruction):
    name = "hold-sales"
    path = "trades/hold/"
    title = _("Hold")
    lede = _(
        "Held shares stay out of netting and settlement until you release them. A sale still held after the "
        "last cycle of its due date is late, and its hold lapses on its last day."
    )
    form_class = SharesForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        shares = sum(holds.hold(stamp, sale, data["quantity"]) for sale in self.sales(data))
        return _("Shares now held by this instruction: %(shares)s.") % {"shares": f"{shares:,}"}


class Release(Instruction):
    name = "release-sales"
    path = "trades/release/"
    title = _("Release")
    lede = _("Released shares enter the next netting and the next cycle.")
    form_class = SharesForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        shares = sum(holds.release(stamp, sale, data["quantity"]) for sale in self.sales(data))
        return _("Shares released: %(shares)s.") % {"shares": f"{shares:,}"}


class DeliverEarly(Instruction):
    name = "deliver-early"
    path = "trades/deliver-early/"
    title = _("Deliver early")
    lede = _(
        "Covers whole sales with shares sent to your guarantee account at Indeval. Once the shares are "
        "there, those sales need no margin (art. 344 and 345)."
    )
    form_class = TradesForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        linked = [early_deliveries.deliver_early(stamp, sale) for sale in self.sales(data)]
        counts = {"covered": sum(linked), "waiting": len(linked) - sum(linked)}
        return _("Sales covered: %(covered)s. Awaiting Indeval's advice: %(waiting)s.") % counts


class ReassignForm(TradesForm):
    clearing_agent = AgentField(label=_("Clearing agent"), anyone=True)


class Reassign(Instruction):
    name = "reassign-trades"
    path = "trades/reassign/"
    title = _("Reassign")
    lede = _(
        "Until a trade is registered, you may move it to another of your clearing agents (art. 319 and 320)."
    )
    form_class = ReassignForm

    def adjust(self, form: Any) -> None:
        contracts = Sponsorship.objects.in_force(clock.today()).filter(agent=self.agent)
        choices = Q(pk__in=contracts.values("clearing_agent")) | Q(
            pk=self.agent.pk if self.agent.clears else None
        )
        form.fields["clearing_agent"].queryset = Agent.objects.filter(choices)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        sides = {side.key: side for side in (named_side(self.viewer, key) for key in data["selection"])}
        for side in sides.values():
            if side.account.agent != self.agent:
                message = _("Only %(agent)s, which made trade %(key)s, can reassign it.")
                raise Refusal("not_the_trader", message % {"agent": side.account.agent, "key": side.key})
            reassignment.reassign(stamp, side.trade, side.state.side, data["clearing_agent"])
        return _("Trades now assigned to %(agent)s: %(count)s.") % {
            "agent": data["clearing_agent"],
            "count": len(sides),
        }
