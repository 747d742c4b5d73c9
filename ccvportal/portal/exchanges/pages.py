"""An exchange's home, its own trades and how they settled, and the clearing agents' limits."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import EXCHANGE_ROLES, Role
from ccvportal.market.models import Security
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.fields import TONES, TRADE_TYPE
from ccvportal.portal.trades.folios import FOLIO_FILTERS, TradeFolio, with_folio_asked
from ccvportal.portal.trades.selection import due_on
from ccvportal.portal.trades.sides import with_terms
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web import columns
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Instant,
    Integer,
    Money,
    Price,
    Shares,
    Text,
)
from ccvportal.web.filters import choice_filter, day_filter, security_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import OVERSEERS, Viewer
from settlement.exchanges import figures
from settlement.models import Trade
from settlement.positions.for_margin import determined_to
from settlement.trades.detours import UNREGISTERED
from settlement.trades.exchanges import Exchange
from settlement.trades.rules import security_type
from settlement.words import Ground, Status

TOLD = EXCHANGE_ROLES | OVERSEERS
THEIR_PEOPLE = frozenset({Role.EXCHANGE_STAFF})
TABS = ["exchange-settlement", "exchange-trades", "exchange-rejections", "exchange-limits"]
EXCHANGE_FILTER = choice_filter("", _("Exchange"), {name: name for name in Exchange.names})
PENDING, NOT_REGISTERED = "pending", "unregistered"
STATUSES = {
    **{
        each.value: wording.REGISTRATION[each]
        for each in (Status.ASSIGNED, Status.REGISTERED, Status.REJECTED, Status.CANCELLED)
    },
    PENDING: columns.Termed(_("Not registered yet"), _("Pending registration")),
}
SUMS = [
    Integer("trades", _("Trades")),
    Money("amount", _("Value traded")),
    Money("sales_settled", _("Sales settled")),
    Money("purchases_settled", _("Purchases settled")),
    Integer("unregistered_trades", _("Trades not registered")),
    Money("unregistered", _("Value not registered")),
    Money("sales_open", _("Sales still open")),
    Money("purchases_open", _("Purchases still open")),
]


def own_exchange(viewer: Viewer) -> Exchange:
    if not viewer.exchange:
        message = _("This account names no exchange, so it reads no trade. Ask the CCV's administrator.")
        raise Refusal("exchange_not_named", message)
    return Exchange[viewer.exchange]


def settlement_day() -> date:
    return business_calendar().on_or_after(clock.today())


class OfOneExchange(Listing[Any]):
    """An exchange's account sees its own, whatever it asks for. Staff choose one, or see both."""

    roles = TOLD
    tabs = TABS

    @property
    def exchange(self) -> Exchange | None:
        if self.viewer.has(EXCHANGE_ROLES):
            return own_exchange(self.viewer)
        return Exchange[self.params["exchange"]] if self.params["exchange"] else None

    def _shown_filters(self, left_out: Collection[str]) -> list[Any]:
        shown = super()._shown_filters(left_out)
        return [each for each in shown if each.name != "exchange" or not self.viewer.exchange]


class Settlement(OfOneExchange):
    name = "exchange-settlement"
    path = "exchange/settlement/"
    title = _("Settlement by security")
    lede = _(
        "How the trades due on a day stand now (art. 2013.VIII). Sales and purchases settle apart, and "
        "what was netted or settled in cash counts as settled."
    )
    nav = Nav(Section.REPORTS, 40, _("Reports to the exchanges"))
    empty = _("No trade falls due that day.")
    filters = {
        "due": day_filter("", _("Due date")),
        "security": security_filter(),
        "exchange": EXCHANGE_FILTER,
    }
    api_fields = [
        Code("security", _("Security"), "security__key"),
        Code("exchange", _("Exchange"), "exchange__label"),
        Day("due", _("Due date")),
        Code("security_type", _("Type of security"), lambda row: security_type(row.security.key) or None),
        Code("isin", "ISIN", lambda row: row.security.isin or None),
        Choice("market", _("Market"), "security__market", choices=Security.Market),
        Shares("quantity", _("Shares")),
        *SUMS,
    ]
    columns = show(
        *("security", "exchange", "trades", "quantity", "amount"),
        *("sales_settled", "purchases_settled", "unregistered"),
        totals=["trades", "amount", "sales_settled", "purchases_settled", "unregistered"],
        links={
            "security": lambda row: url(
                "exchange-trades", due=row.due, security=row.security.key, exchange=row.exchange.label
            )
        },
    )

    def defaults(self) -> dict[str, Any]:
        return {"due": settlement_day()}

    def rows(self) -> list[figures.SecuritySums]:
        return figures.by_security(self.params["due"] or settlement_day(), self.exchange)


def _status(row: figures.TradeOutcome) -> str:
    return PENDING if row.status == Status.PENDING_WITHOUT_GUARANTEE else row.status


def _with_status(status: str) -> Q:
    unseen = Q(pk__gt=determined_to(), detour=None)
    return {
        "": Q(),
        NOT_REGISTERED: unseen | Q(detour__status__in=(*UNREGISTERED, Status.REJECTED)),
        Status.ASSIGNED: unseen | Q(detour__status=Status.ASSIGNED),
        Status.REGISTERED: Q(pk__lte=determined_to(), detour=None) | Q(detour__status=Status.REGISTERED),
        PENDING: Q(detour__status=Status.PENDING_WITHOUT_GUARANTEE),
    }.get(status, Q(detour__status=status))


class Trades(OfOneExchange):
    name = "exchange-trades"
    path = "exchange/trades/"
    title = _("Settlement by trade")
    lede = _("Each trade received, whether it registered, and how much of each side has settled.")
    nav = Nav(Section.REPORTS, 41, roles=THEIR_PEOPLE)
    empty = _("No trade has arrived from the exchanges yet.")
    large = True
    order = ["-pk"]
    filters = {
        "trade_date": day_filter("", _("Trade date")),
        "due": day_filter("", _("Due date")),
        "security": security_filter(),
        "status": choice_filter("", _("Registration"), {NOT_REGISTERED: _("Not registered"), **STATUSES}),
        **FOLIO_FILTERS,
        "exchange": EXCHANGE_FILTER,
    }
    api_fields = [
        TradeFolio("folio", _("Folio"), "trade__folio_sent"),
        Code("exchange", _("Exchange"), "trade__get_exchange_display"),
        Day("trade_date", _("Trade date"), "trade__trade_date"),
        Instant("made_at", _("Made at"), "trade__made_at"),
        Day("due", _("Due date"), "trade__batch__due"),
        TRADE_TYPE,
        Code("security", _("Security"), "trade__security__key"),
        Code("isin", "ISIN", lambda row: row.trade.security.isin or None),
        AgentCode("seller", _("Seller"), "trade__seller__agent"),
        AgentCode("buyer", _("Buyer"), "trade__buyer__agent"),
        Shares("quantity", _("Shares"), "trade__quantity"),
        Price("price", _("Price"), "trade__price"),
        Money("amount", _("Amount"), "trade__amount"),
        columns.Status(
            "status", _("Registration"), _status, choices=STATUSES, tones={**TONES, PENDING: "warn"}
        ),
        Choice("rejected_for", _("Why it was rejected"), "sale__ground", choices=Ground),
        Choice("sale", _("Sale"), "sale__progress", choices=wording.PROGRESS),
        Money("sale_settled", _("Settled of the sale")),
        Choice("purchase", _("Purchase"), "purchase__progress", choices=wording.PROGRESS),
        Money("purchase_settled", _("Settled of the purchase")),
        Code("key", _("Key"), "trade__key"),
    ]
    columns = show(
        *("folio", "exchange", "trade_date", "security", "quantity", "amount", "status"),
        *("sale_settled", "purchase_settled"),
    )

    def rows(self) -> QuerySet[Trade]:
        asked, exchange = self.params, self.exchange
        rows = due_on(asked["due"]) if asked["due"] else Trade.objects.all()
        rows = with_folio_asked(rows, asked)
        rows = rows.made_on(asked["trade_date"]) if asked["trade_date"] else rows
        rows = rows if exchange is None else rows.filter(exchange=exchange)
        rows = rows.filter(_with_status(asked.get("status", Status.REJECTED)))
        return with_terms(rows).prefetch_related("seller__agent", "buyer__agent")

    def enrich(self, rows: list[Trade]) -> list[figures.TradeOutcome]:
        return figures.outcomes(rows)


class Rejections(Trades):
    name = "exchange-rejections"
    path = "exchange/rejected/"
    title = _("Rejected trades")
    lede = _("The CCV did not register these, so they settle between their original parties (art. 3017.I).")
    nav = Nav(Section.REPORTS, 42, roles=THEIR_PEOPLE)
    empty = _("No trade has been rejected.")
    filters = {name: each for name, each in Trades.filters.items() if name != "status"}
    api_fields = [
        each for each in Trades.api_fields if not each.key.startswith(("sale", "purchase", "status"))
    ]
    columns = show(
        "folio", "exchange", "trade_date", "security", "seller", "buyer", "quantity", "amount", "rejected_for"
    )


class Limits(Listing[figures.AgentLimit]):
    name = "exchange-limits"
    path = "exchange/limits/"
    title = _("Clearing agents' limits")
    lede = _("How far the CCV answers for each one's trades when its guarantees fall short (art. 2013.VI).")
    roles = TOLD
    tabs = TABS
    nav = Nav(Section.REPORTS, 43, roles=THEIR_PEOPLE)
    empty = _("There is no clearing agent yet.")
    api_fields = [
        AgentCode(),
        Text("name", _("Name"), "agent__name"),
        Money("amount", _("Limit")),
        Money("next_amount", _("Announced change"), lambda row: row.coming and row.coming.amount),
        Instant("next_from", _("From"), lambda row: row.coming and row.coming.effective_at),
    ]

    def rows(self) -> list[figures.AgentLimit]:
        return figures.clearing_limits(clock.now())


@dataclass(kw_only=True)
class ExchangeDay(figures.Sums):
    exchange: str
    due: date


class Home(Page[ExchangeDay]):
    name = "exchange-home"
    path = "exchange/"
    title = _("Today")
    lede = _("Your exchange's trades that fall due on this day. Sales and purchases settle apart.")
    roles = EXCHANGE_ROLES
    home_of = EXCHANGE_ROLES
    nav = Nav(Section.TOP, 0)
    buttons = ["exchange-settlement", "exchange-trades"]
    listings = ["exchange-rejections", "exchange-limits"]
    api_fields = [Code("exchange", _("Exchange")), Day("due", _("Due date")), *SUMS]
    figures = show(*(each.key for each in SUMS))
    fields = show()

    def load(self) -> ExchangeDay:
        exchange, due = own_exchange(self.viewer), settlement_day()
        sums = figures.total_of(figures.by_security(due, exchange))
        return ExchangeDay(**vars(sums), exchange=exchange.label, due=due)

    def heading(self) -> str:
        return _("%(exchange)s: trades due on %(due)s") % vars(self.object)
