"""Moving cash from the settlement account to the contributions, to meet a call in one step."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.money import money_text, pesos
from ccvportal.portal.cycles import commands
from ccvportal.web.actions import Action
from ccvportal.web.columns import Money, Serial
from ccvportal.web.commands import Facts
from ccvportal.web.fields import MoneyField
from ccvportal.web.viewer import OPERATORS
from settlement.cycles.to_contributions import called, cash_needed_today, movable_cash


class AmountForm(forms.Form):
    amount = MoneyField(label=_("Amount"))
    beyond_calls = forms.BooleanField(
        label=_("Move it even if it is more than is called"),
        required=False,
        help_text=_("Cash in the contributions comes back only by a withdrawal."),
    )


class ToContributions(Action):
    name = "to-contributions"
    path = "settlement-account/to-contributions/"
    title = _("Move cash to the contributions")
    lede = _(
        "It counts at once, as a deposit: first towards margin calls, then penalties and cash settlements. "
        "Cash that today's settlement needs must be sent again before the last cycle."
    )
    roles = OPERATORS
    on_behalf = True
    parent = "settlement-account"
    template = "cycles/to_contributions.html"
    form_class = AmountForm
    api_defaults = {"beyond_calls": True}
    api_fields = [
        Serial("deposit", _("Deposit")),
        Money("still_called", _("Still called")),
        Money("cash_left", _("Cash in the settlement account")),
    ]

    def available(self) -> bool:
        return self.viewer.agent is None or self.agent.clears

    def offered(self) -> bool:
        return self.available() and movable_cash(self.agent) > 0

    def initial(self) -> dict[str, Any]:
        amount = min(called(self.agent), movable_cash(self.agent)) if self.viewer.agent else 0
        return {"amount": pesos(amount)} if amount else {}

    def facts(self) -> Facts:
        needed = cash_needed_today(clock.stamp_now(self.viewer.username), self.agent)
        return [
            (_("Still called"), money_text(called(self.agent))),
            (_("Cash in the settlement account"), money_text(movable_cash(self.agent))),
            (_("Still to pay in today's settlement"), money_text(needed)),
        ]

    @property
    def nothing_is_called(self) -> bool:
        """A colleague or a standing order may meet the call while this form is open with its amount."""
        return bool(self.viewer.agent) and not called(self.agent)

    def command(self, data: dict[str, Any]) -> commands.MoveToContributions:
        return commands.MoveToContributions(self.agent, data["amount"], data["beyond_calls"])
