"""Setting the sequence numbers of an exchange's FIX session."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.roles import EXCHANGES
from ccvportal.interchange.exchanges.session.state import reset_numbers
from ccvportal.web.actions import Action
from ccvportal.web.fields import ReasonField
from ccvportal.web.viewer import OPERATIONS

# The most that FIX engines hold in a sequence number.
MOST = 2**31 - 1


class NumbersForm(forms.Form):
    exchange = forms.ChoiceField(label=_("Exchange"), choices=[(name, name) for name in EXCHANGES])
    next_in = forms.IntegerField(label=_("Next number expected"), min_value=1, max_value=MOST, initial=1)
    next_out = forms.IntegerField(label=_("Next number to send"), min_value=1, max_value=MOST, initial=1)
    reason = ReasonField()


class ResetNumbers(Action):
    name = "fix-reset"
    path = "feeds/fix-numbers/"
    title = _("Set a session's numbers")
    lede = _(
        "Agree them with the exchange first, while it is logged out. A lower number books nothing twice. "
        "A higher one passes over reports, which the exchange must then send anew."
    )
    roles = OPERATIONS
    parent = "feeds"
    form_class = NumbersForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        reset_numbers(stamp, data["exchange"], data["reason"], data["next_in"], data["next_out"])
        return _("The numbers of %(exchange)s's session are set.") % data
