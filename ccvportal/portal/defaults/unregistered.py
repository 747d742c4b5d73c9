"""A defaulter's trades that have not registered, and still may."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.portal.defaults.workspace import WATCHERS, Case, OfDefault
from ccvportal.web.columns import AgentCode, Code, Day, Money, Shares
from ccvportal.web.listings import SCOPED, Listing
from guarantees.models import Default
from settlement.models import Trade


class UnregisteredTrades(OfDefault, Listing[Trade, Default]):
    name = "default-unregistered"
    path = "defaults/<int:folio>/unregistered/"
    title = _("Unregistered trades")
    roles = WATCHERS
    parent = "default"
    owner = SCOPED
    empty = _("No trade of the defaulter is waiting to register.")
    api_fields = [
        Day("trade_date", _("Trade date")),
        Code("exchange", _("Exchange"), lambda row: row.get_exchange_display()),
        Code("folio", _("Folio"), lambda row: str(row.folio)),
        Code("security", _("Security"), "security__key"),
        AgentCode("seller", _("Seller"), "seller__agent"),
        AgentCode("buyer", _("Buyer"), "buyer__agent"),
        Shares("quantity", _("Shares")),
        Money("amount", _("Amount")),
    ]
    order = ["trade_date"]

    def rows(self) -> QuerySet[Trade]:
        return Case(self.object).unregistered.select_related("security", "seller__agent", "buyer__agent")
