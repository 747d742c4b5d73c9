"""Trades that went wrong: claims of a wrong registration (334), and rejections (333)."""

from collections.abc import Iterable
from datetime import datetime, time
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.portal.registration import commands
from ccvportal.portal.trades.folios import TradeFolio
from ccvportal.portal.trades.scope import accounts_of
from ccvportal.portal.trades.selection import SIDES
from ccvportal.portal.trades.sides import TradeSide, place_of, side_at
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Instant,
    LongText,
    Money,
    Price,
    Shares,
    Status,
    Texts,
)
from ccvportal.web.commands import Facts
from ccvportal.web.fields import AgentField, ReasonField
from ccvportal.web.filters import choice_filter, day_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.routes import Link, Nav, Section
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, OPERATIONS, OPERATORS, READERS
from settlement.models import Claim, Detour
from settlement.registration import reassignment
from settlement.registration.leftovers import rejections
from settlement.words import Ground

SIDE_PATH = "trades/<str:exchange>/<day:day>/<int:folio>/<str:side>/"


class ClaimForm(forms.Form):
    reason = ReasonField(label=_("Why it is not yours"))


class MakeClaim(Action[TradeSide]):
    name = "claim-trade"
    path = f"{SIDE_PATH}claim/"
    may_be_text = "folio"
    title = _("Claim a wrong registration")
    lede = _("You have 24 hours from its registration. It stays yours until the CCV corrects it (art. 334).")
    roles = OPERATORS
    on_behalf = True
    parent = "trade"
    form_class = ClaimForm

    def load(self) -> TradeSide:
        return side_at(self.viewer, **self.kwargs)

    def offered(self) -> bool:
        return commands.can_be_claimed(self.object)

    def facts(self) -> Facts:
        return commands.side_facts(self.object)

    def command(self, data: dict[str, Any]) -> commands.MakeClaim:
        return commands.MakeClaim(self.object.key, self.agent, data["reason"])


class Claims(Listing[Claim]):
    name = "claims"
    path = "claims/"
    title = _("Claims of wrong registration")
    roles = READERS
    tabs = ["rejected-trades", "claims"]
    owner = "agent"
    own_only = True
    empty = _("Nobody has claimed a wrong registration. A claim is made from the trade's own page.")
    filters = {"state": choice_filter("state", _("State"), Claim.State)}
    api_fields = [
        Code("trade", _("Trade"), lambda row: row.trade.key),
        Choice("side", _("Side"), choices=SIDES),
        Instant("made_at", _("Claimed at")),
        LongText("reason", _("Reason")),
        Status("state", _("State"), choices=Claim.State, tones={"open": "warn", "upheld": "good"}),
        LongText("resolution", _("Resolution")),
    ]

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [self.viewer.scope(Claim.objects.filter(state=Claim.State.OPEN), "agent", own_only=True)]

    def rows(self) -> Iterable[Claim]:
        return Claim.objects.select_related("trade")

    def row_buttons(self, row: Claim) -> Iterable[Link]:
        names = ["uphold-claim"] * commands.can_be_upheld(row) + ["dismiss-claim"] * commands.is_open(row)
        return [Link(name, place_of(row.trade, row.side)) for name in names]


class DismissForm(forms.Form):
    resolution = ReasonField(label=_("Resolution"))


class UpholdForm(DismissForm):
    agent = AgentField(
        label=_("Agent that it belongs to"),
        required=False,
        help_text=_("If there is none, it goes to the emergent agent."),
    )
    clearing_agent = AgentField(
        label=_("Clearing agent"), required=False, help_text=_("By default, that agent's first active one.")
    )


class Resolution(Action[Claim]):
    roles = OPERATIONS
    parent = "claims"

    def load(self) -> Claim:
        return commands.latest_claim(side_at(self.viewer, **self.kwargs))

    def facts(self) -> Facts:
        return commands.claim_facts(self.object)


class Uphold(Resolution):
    name = "uphold-claim"
    path = f"{SIDE_PATH}claim/uphold/"
    may_be_text = "folio"
    title = _("Correct the registration")
    lede = _("It can be corrected until it settles. Whatever netting did with it is undone (article 334).")
    form_class = UpholdForm
    second_person = True
    approvers = DESK

    def offered(self) -> bool:
        return commands.can_be_upheld(self.object)

    def command(self, data: dict[str, Any]) -> commands.UpholdClaim:
        side = f"{self.object.trade.key}/{self.object.side}"
        return commands.UpholdClaim(side, data["resolution"], data["agent"], data["clearing_agent"])


class Dismiss(Resolution):
    name = "dismiss-claim"
    path = f"{SIDE_PATH}claim/dismiss/"
    may_be_text = "folio"
    title = _("Dismiss the claim")
    form_class = DismissForm

    def offered(self) -> bool:
        return commands.is_open(self.object)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        reassignment.dismiss_claim(stamp, self.object, data["resolution"])
        return Done(_("The claim was dismissed, and the agent has been told."))


def _responsible(row: Detour) -> list[str]:
    sides = [(row.seller, row.seller_short), (row.buyer, row.buyer_short)]
    return sorted({account.agent.code for account, short in sides if short})


class Rejected(Listing):
    name = "rejected-trades"
    path = "rejected-trades/"
    title = _("Rejected trades")
    lede = _(
        "Not registered, for lack of guarantees or because the CCV does not clear them. They go to Indeval "
        "to settle between their original parties, and the CCV does not answer for them (art. 302 and 333)."
    )
    roles = READERS | {Role.DEPOSITORY}
    nav = Nav(Section.CLEARING, 60, _("Rejections and claims"))
    tabs = ["rejected-trades", "claims"]
    owner = SCOPED
    empty = _("No trade has been rejected.")
    filters = {"trade_date": day_filter("trade__trade_date", _("Trade date"))}
    api_fields = [
        TradeFolio("folio", _("Folio"), "trade__folio_sent", sort="trade__folio"),
        AgentCode(source="party", sort=False),
        Code("exchange", _("Exchange"), lambda row: row.trade.get_exchange_display()),
        Instant("made_at", _("Made at"), lambda row: row.trade.made_at),
        Day("due", _("Due date"), "trade__batch__due"),
        Code("security", _("Security"), "trade__security__key"),
        AgentCode("seller", _("Seller"), "seller__agent"),
        AgentCode("buyer", _("Buyer"), "buyer__agent"),
        Shares("quantity", _("Shares"), "trade__quantity"),
        Price("price", _("Price"), "trade__price"),
        Money("amount", _("Amount"), "trade__amount"),
        Texts("responsible", _("Lacked guarantees"), _responsible),
        Instant("rejected_at", _("Rejected at"), "decided_at"),
        Choice("rejected_for", _("Why it was rejected"), "ground", choices=Ground),
        Code("key", _("Key"), "trade__key", sort=False),
    ]
    columns = show_all(without=["agent", "rejected_at", "key"])

    def waiting(self) -> list[QuerySet[Any, Any]]:
        midnight = datetime.combine(clock.today(), time.min, clock.MEXICO_CITY)
        today = rejections().filter(decided_at__gte=midnight)
        owners = [f"{side}__{who}" for side in ("seller", "buyer") for who in ("agent", "clearing_agent")]
        return [self.viewer.scope(today, *owners, own_only=True)]

    def rows(self) -> Any:
        self.accounts = accounts_of(self.viewer)
        rows = rejections().defer("trade__batch__exposure")
        return (
            rows
            if self.accounts is None
            else rows.filter(Q(seller__in=self.accounts) | Q(buyer__in=self.accounts))
        )

    def enrich(self, rows: list[Any]) -> None:
        for row in rows:
            row.party = (
                row.seller if self.accounts is None or row.seller_id in self.accounts else row.buyer
            ).agent
