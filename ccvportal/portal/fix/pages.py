"""The state of each exchange's FIX session, and setting its sequence numbers."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.roles import EXCHANGES
from ccvportal.interchange.exchanges.session.state import SessionState, reset_numbers, session_states
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Flag, Instant, Integer, Serial
from ccvportal.web.fields import ReasonField
from ccvportal.web.listings import Listing
from ccvportal.web.viewer import OPERATIONS, OVERSEERS

# The most that FIX engines hold in a sequence number.
MOST = 2**31 - 1


class Sessions(Listing[SessionState]):
    name = "fix-sessions"
    path = "fix-sessions/"
    title = _("FIX sessions")
    lede = _("Every message before the next number expected is stored. Times are the machine's.")
    roles = OVERSEERS
    parent = "console"
    buttons = ["fix-reset"]
    refresh = 10
    empty = _("No exchange has logged on yet.")
    api_fields = [
        Code("exchange", _("Exchange")),
        Flag("connected", _("Logged on")),
        Instant("heard_at", _("Last message")),
        Serial("next_in", _("Next number expected")),
        Serial("next_out", _("Next number to send")),
        Integer("missing_count", _("Missing messages")),
        Integer("skipped", _("Skipped messages")),
        Integer("rejected", _("Rejected messages")),
        Code("ending", _("How it last ended")),
    ]

    def rows(self) -> list[SessionState]:
        return session_states()


class NumbersForm(forms.Form):
    exchange = forms.ChoiceField(label=_("Exchange"), choices=[(name, name) for name in EXCHANGES])
    next_in = forms.IntegerField(label=_("Next number expected"), min_value=1, max_value=MOST, initial=1)
    next_out = forms.IntegerField(label=_("Next number to send"), min_value=1, max_value=MOST, initial=1)
    reason = ReasonField()


class ResetNumbers(Action):
    name = "fix-reset"
    path = "fix-sessions/reset/"
    title = _("Set a session's numbers")
    lede = _(
        "Agree them with the exchange first, while it is logged out. A lower number books nothing twice. "
        "A higher one passes over reports, which the exchange must then send anew."
    )
    roles = OPERATIONS
    parent = "fix-sessions"
    form_class = NumbersForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        reset_numbers(stamp, data["exchange"], data["reason"], data["next_in"], data["next_out"])
        return _("The numbers of %(exchange)s's session are set.") % data
