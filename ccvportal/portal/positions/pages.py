"""Positions by security and due date, each opening to its netting and its trades."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import PositionAccount
from ccvportal.common import clock
from ccvportal.market.models import Security
from ccvportal.portal.positions.reasons import WAITS_FOR, reason_of_position, waiting_in_view
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.fields import CLIENTS, TRADE_FIELDS
from ccvportal.portal.trades.scope import CLEARING_AGENT, accounts_of
from ccvportal.portal.trades.selection import due_on
from ccvportal.portal.trades.side_listing import SideListing, instructions_for
from ccvportal.portal.trades.sides import TradeSide
from ccvportal.web.columns import AgentCode, Code, Day, Flag, Money, Shares, Status
from ccvportal.web.filters import agent_filter, choice_filter, day_filter, security_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Nav, Object, Route, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import READERS
from settlement.positions.netting_figures import Figures, netting_figures
from settlement.positions.obligations import Stage
from settlement.positions.outlook import Position, actions_not_counted, positions, positions_waiting
from settlement.positions.rules import Reason

PATH = "positions/<day:due>/<str:agent>/<str:clearing_agent>/<str:security>/"
UNASSIGNED = "-"
TONES = {Stage.OPEN: "info", Stage.LATE: "bad", Stage.AFFECTED: "warn", Stage.CLOSED: "good"}


class SecurityOrCash(Code):
    def html(self, row: Any) -> str:
        return super().html(row) if self.value(row) else str(_("Price differences"))


class Open(Shares):
    """Shares that are still open. Zero is left blank, which reads more easily than a column of zeros."""

    def markup(self, value: Any) -> str:
        return super().markup(value) if value else ""


def position_url(row: Position) -> str:
    owners = {"agent": row.agent, "clearing_agent": row.clearing_agent or UNASSIGNED}
    return url("position", due=row.due, security=row.security, **owners)


SECURITY = SecurityOrCash("security", _("Security"))
OBLIGATIONS = [
    Open("to_deliver", _("To deliver")),
    Open("to_receive", _("To receive")),
    Open("held", _("Shares held")),
    Money("cash", _("To collect (+) or pay (−)")),
    Status("state", _("State"), "stage", choices=wording.STAGES, tones=TONES),
    WAITS_FOR,
]


class Positions(Listing[Position]):
    name = "positions"
    path = "positions/"
    title = _("Positions")
    lede = _("What is open, due today or yet to fall due, after netting. Give a due date to see a past day.")
    roles = READERS
    nav = Nav(Section.CLEARING, 20)
    owner = SCOPED
    template = "positions/positions.html"
    empty = _("Nothing is open, and no trade is yet to fall due.")
    api_fields = [SECURITY, Day("due", _("Due date")), AgentCode(), CLEARING_AGENT, *OBLIGATIONS]
    columns = show_all(links={"security": position_url}, totals=["cash"])
    filters = {
        "due": day_filter("", _("Due date")),
        "agent": agent_filter(""),
        "security": security_filter(),
        "state": choice_filter("stage", _("State"), wording.STAGES),
        "waits_for": choice_filter("waits_for", WAITS_FOR.label, Reason),
    }

    def rows(self) -> list[Position]:
        due, accounts = self.params["due"], accounts_of(self.viewer, self.params["agent"])
        items, waiting = waiting_in_view(self.viewer, accounts, due or date.max)
        rows = positions_waiting(waiting, items, accounts, due, due or clock.today())
        return sorted(rows, key=lambda row: row.stage == Stage.CLOSED)

    def context(self) -> dict[str, Any]:
        return {"not_counted": actions_not_counted(accounts_of(self.viewer, self.params.get("agent")))}


class OfPosition(Route[Object]):
    roles = READERS

    def locate(self) -> tuple[int, Security]:
        clearer = self.kwargs["clearing_agent"]
        account = get_object_or_404(
            PositionAccount,
            agent__code=self.kwargs["agent"],
            clearing_agent__code=None if clearer == UNASSIGNED else clearer,
        )
        if (accounts := accounts_of(self.viewer)) is not None and account.pk not in accounts:
            raise Http404
        return account.pk, get_object_or_404(Security, key=self.kwargs["security"])


@dataclass
class Explained:
    now: Position
    netting: Figures


class PositionPage(OfPosition[Explained], Page[Explained]):
    name = "position"
    path = PATH
    title = _("Position")
    parent = "positions"
    template = "positions/position.html"
    listings = ["position-trades"]
    api_fields = [
        Shares("to_deliver", _("To deliver"), "now__to_deliver"),
        Shares("to_receive", _("To receive"), "now__to_receive"),
        Shares("held", _("Shares held"), "now__held"),
        Money("cash", _("To collect (+) or pay (−)"), "now__cash"),
        Status("state", _("State"), "now__stage", choices=wording.STAGES, tones=TONES),
        AgentCode(source="now__agent"),
        AgentCode("clearing_agent", _("Clearing agent"), "now__clearing_agent"),
        Code("security", _("Security"), "now__security"),
        Day("due", _("Due date"), "now__due"),
        Flag("projected", _("Not netted yet"), "netting__projected"),
        Shares("crossed", _("Crosses"), "netting__crossed"),
        Shares("sv", "SV", "netting__sold"),
        Shares("sc", "SC", "netting__bought"),
        Shares("tc", "TC", "netting__offset"),
        Shares("tnc_to_deliver", "TNC", "netting__net_to_deliver"),
        Shares("tnc_to_receive", "TNC", "netting__net_to_receive"),
        Money("ev", "EV", "netting__sales_offset_amount"),
        Money("ec", "EC", "netting__purchases_offset_amount"),
        Money("tec", "TEC", "netting__cash_offset"),
        Money("sec", "SEC", "netting__purchases_balance"),
        Money("sev", "SEV", "netting__sales_balance"),
        Shares("settled", _("Shares settled"), "netting__settled"),
        Shares("cash_settled", _("Settled in cash (LEE)"), "netting__cash_settled"),
        replace(WAITS_FOR, source="now__waits_for"),
    ]
    figures = show("to_deliver", "to_receive", "held", "cash", "state", "waits_for")

    def load(self) -> Explained:
        (account, security), due = self.locate(), self.kwargs["due"]
        clearer = self.kwargs["clearing_agent"]
        nothing = Position(
            account, self.kwargs["agent"], None if clearer == UNASSIGNED else clearer, security.key, due
        )
        now = next(iter(positions([account], due, security=security.pk)), nothing)
        if now.stage != Stage.CLOSED:
            now.waits_for = reason_of_position(self.viewer, account, security.pk, due)
        return Explained(now, netting_figures(account, security.pk, due))

    def context(self) -> dict[str, Any]:
        account, security = self.locate()
        return {"not_counted": actions_not_counted([account], security.pk)}

    def heading(self) -> str:
        return f"{self.kwargs['security']} · {self.kwargs['due']}"


class PositionTrades(OfPosition[Security], SideListing[Security]):
    name = "position-trades"
    path = f"{PATH}trades/"
    title = _("Trades behind the position")
    parent = "position"
    empty = _("No trade of this security falls due that day.")
    api_fields = [
        *(each for each in TRADE_FIELDS if each.key not in ("security", "due", "held")),
        Open("held", _("Shares held"), "state__held"),
        WAITS_FOR,
        CLIENTS,
    ]
    with_reasons = True
    columns = show_all(
        without=[
            "key",
            "made_at",
            "clearing_agent",
            "status",
            "netted",
            "settled",
            "open",
            "early_delivery",
            "trade_type",
            "rejected_for",
            "waits_for",
        ],
        links={"folio": lambda row: row.url},
    )

    def load(self) -> Security:
        account, security = self.locate()
        self.accounts, self.today = [account], clock.today()
        return security

    def trades(self) -> Any:
        return due_on(self.kwargs["due"]).filter(security=self.object)

    def row_buttons(self, row: TradeSide) -> Iterable[Link]:
        back = {"next": url("position", **self.kwargs)}
        wanted = [
            link
            for link in instructions_for(row, self.today)
            if link.route in ("hold-sales", "release-sales")
        ]
        return [Link(link.route, {**link.values, **back}) for link in wanted]
