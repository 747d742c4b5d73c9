"""What staff do about a penalty's TIIE28."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import price_text
from ccvportal.market.models import Rate
from ccvportal.portal.fails import commands
from ccvportal.web.actions import Action
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.routes import Words
from ccvportal.web.viewer import DESK
from settlement.fails.penalties import accrual, rates, repricing


class ReasonForm(forms.Form):
    reason = ReasonField()


class ConfirmEarlierRate(Action[Rate | None]):
    name = "penalty-confirm-rate"
    path = "fails/penalties/rates/<day:date>/confirm/"
    title = _("Confirm an earlier TIIE28")
    lede = _("For a day on which Banco de México published none. Its penalties are worked out at once.")
    roles = DESK
    parent = "penalties"
    form_class = ReasonForm

    def load(self) -> Rate | None:
        return rates.rate_to_confirm(self.kwargs["date"])

    def available(self) -> bool:
        return self.object is not None and self.kwargs["date"] == accrual.missing_rate_day()

    def facts(self) -> Facts:
        if (rate := self.object) is None:
            return ()
        return [
            (_("TIIE28 wanted for"), str(self.kwargs["date"])),
            (_("Published on"), str(rate.date)),
            ("TIIE28", f"{price_text(rate.value)}%"),
        ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        rate = rates.confirm_earlier_rate(stamp, self.kwargs["date"], data["reason"])
        done = accrual.work_out_penalties(stamp, closing=False)
        values = {"day": rate.date, "count": done.get("worked_out", 0)}
        return _("The TIIE28 of %(day)s stands. Penalties worked out: %(count)s.") % values


class RepricePenalties(Action):
    name = "penalty-reprice"
    path = "fails/penalties/rates/<day:date>/correct/"
    title = _("Correct the penalties")
    lede = _("They take the TIIE28 that is stored now. Each difference is paid or collected.")
    roles = DESK
    parent = "penalties"
    form_class = ReasonForm
    second_person = True

    def available(self) -> bool:
        return bool(repricing.work_out_again(self.kwargs["date"]))

    def facts(self) -> Facts:
        return commands.repricing_facts(self.kwargs["date"])

    def command(self, data: dict[str, Any]) -> commands.RepricePenalties:
        return commands.RepricePenalties(self.kwargs["date"], data["reason"])
