"""An exchange ends its day with control totals, and a closed day says whether they agreed."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import MAX_BALANCE
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import EXCHANGES, Role
from ccvportal.interchange.exchanges.feed import note_heard
from ccvportal.interchange.exchanges.vetting import only_own
from ccvportal.portal.closed_days.day import DAY_PATH, closed_day
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Day, Integer, Money, Shares, Status
from ccvportal.web.fields import MoneyField
from ccvportal.web.listings import Listing
from ccvportal.web.routes import url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import OVERSEERS
from settlement.trades import totals
from settlement.trades.totals import Comparison, Verdict

TONES = {Verdict.AGREE: "good", Verdict.DIFFER: "bad", Verdict.MISSING: "warn"}
VERDICT = Status("verdict", _("Control totals"), choices=Verdict, tones=TONES)
COMPARED = [
    Code("exchange", _("Exchange")),
    Day("date", _("Date"), "day"),
    VERDICT,
    Integer("trades_sent", _("Trades, by the exchange"), "sent__trades"),
    Integer("trades_held", _("Trades, by the CCV"), "held__trades"),
    Shares("quantity_sent", _("Shares, by the exchange"), "sent__quantity"),
    Shares("quantity_held", _("Shares, by the CCV"), "held__quantity"),
    Money("amount_sent", _("Amount, by the exchange"), "sent__amount"),
    Money("amount_held", _("Amount, by the CCV"), "held__amount"),
]


class TotalsForm(forms.Form):
    date = forms.DateField(label=_("Trade date"), required=False, help_text=_("Today, if it is left out."))
    trades = forms.IntegerField(
        label=_("Trades"), min_value=0, max_value=MAX_BALANCE, help_text=_("Those that were not cancelled.")
    )
    quantity = forms.IntegerField(label=_("Shares"), required=False, min_value=0, max_value=MAX_BALANCE)
    amount = MoneyField(label=_("Amount"), required=False, zero=True)
    exchange = forms.ChoiceField(
        label=_("Exchange"),
        required=False,
        choices=[(name, name) for name in EXCHANGES],
        help_text=_("Only for an account that names no exchange."),
    )


class SendTotals(Action):
    name = "totals-feed"
    path = "feeds/totals/"
    title = _("Send the day's control totals")
    lede = _("The answer says whether the CCV has the same. Later totals of a day replace earlier ones.")
    roles = {Role.EXCHANGE}
    page = False
    form_class = TotalsForm
    api_fields = COMPARED

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        if not (exchange := self.viewer.exchange or data["exchange"]):
            raise Refusal("exchange_not_named", _("This account names no exchange, so say whose they are."))
        if data["exchange"] not in ("", exchange):
            raise Refusal("other_exchange", only_own(exchange))
        figures = data["trades"], data["quantity"], data["amount"]
        found = totals.receive_totals(stamp, exchange, data["date"] or stamp.day, *figures)
        note_heard(stamp, exchange, {})
        return Done(_("The control totals were received."), result=found)


class TotalsOfClosedDay(Listing[Comparison]):
    name = "day-totals"
    path = f"{DAY_PATH}totals/"
    title = _("The exchanges' control totals")
    lede = _("Whether the CCV had, at the close, what each exchange said that it had sent.")
    roles = OVERSEERS
    parent = "closed-day"
    empty = _("That close did not compare control totals.")
    api_fields = COMPARED
    columns = show_all(without=["date"], links={"exchange": lambda row: url("feeds", date=row.day)})

    def rows(self) -> list[Comparison]:
        return totals.at_close(closed_day(self).close.date)
