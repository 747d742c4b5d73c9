"""What an agent may do to its trades, one or many at a time. Several are done together or not at all."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.portal.trades import commands
from ccvportal.portal.trades.selection import side_in_words
from ccvportal.web.actions import Action
from ccvportal.web.fields import AgentField, SelectionField, SharesField
from ccvportal.web.viewer import OPERATORS


class TradesForm(forms.Form):
    selection = SelectionField(label=_("Trades"), worded=side_in_words)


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


class Hold(Instruction):
    name = "hold-sales"
    path = "trades/hold/"
    title = _("Hold")
    lede = _(
        "Held shares stay out of netting and settlement until you release them. A sale still held after the "
        "last cycle of its due date is late, and its hold lapses on its last day."
    )
    form_class = SharesForm

    def command(self, data: dict[str, Any]) -> commands.Hold:
        return commands.Hold(data["selection"], data["quantity"])


class Release(Instruction):
    name = "release-sales"
    path = "trades/release/"
    title = _("Release")
    lede = _("Released shares enter the next netting and the next cycle.")
    form_class = SharesForm

    def command(self, data: dict[str, Any]) -> commands.Release:
        return commands.Release(data["selection"], data["quantity"])


class DeliverEarly(Instruction):
    name = "deliver-early"
    path = "trades/deliver-early/"
    title = _("Deliver early")
    lede = _(
        "Covers whole sales with shares sent to your guarantee account at Indeval. Once the shares are "
        "there, those sales need no margin (art. 344 and 345)."
    )
    form_class = TradesForm

    def command(self, data: dict[str, Any]) -> commands.DeliverEarly:
        return commands.DeliverEarly(data["selection"])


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
        form.fields["clearing_agent"].queryset = commands.clearing_agents_of(self.agent)

    def command(self, data: dict[str, Any]) -> commands.Reassign:
        return commands.Reassign(self.agent, data["selection"], data["clearing_agent"])
