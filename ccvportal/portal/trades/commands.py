"""An agent's instructions on its trades, which are named as `sides.named_side` reads them."""

from collections.abc import Callable
from typing import ClassVar

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import bulk, clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, money_text
from ccvportal.common.refusals import Refusal
from ccvportal.portal.trades.row_files import outcome
from ccvportal.portal.trades.scope import instructing_accounts
from ccvportal.portal.trades.sides import TradeSide, named_sides
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import Words
from ccvportal.web.viewer import Viewer
from settlement.cycles import early_deliveries, holds
from settlement.cycles.holds import HoldRows
from settlement.models import Detour, Trade
from settlement.registration import reassignment
from settlement.words import Side

SIDES_PREVIEWED = 50


def _preview(sides: list[TradeSide], effect: Callable[[TradeSide], str]) -> Facts:
    """The agents and the amount in all, and then each side with what will change in it."""
    lines: list[tuple[Words, str]] = [
        (_("Agent"), ", ".join(sorted({side.account.agent.code for side in sides}))),
        (_("Trades"), f"{len(sides):,} · {money_text(sum(side.trade.amount for side in sides))}"),
    ]
    for side in sides[:SIDES_PREVIEWED]:
        trade = side.trade
        terms = f"{side.state.side.label} {trade.quantity:,} {trade.security.key}, {money_text(trade.amount)}"
        lines.append((trade.key, f"{terms} · {effect(side)}"))
    return lines


def _held(side: TradeSide, after: int) -> str:
    return f"{_('Shares held')}: {change(f'{side.state.held:,}', f'{after:,}')}"


def _sides(viewer: Viewer, keys: list[str], only: str = "") -> list[TradeSide]:
    return list({side.key: side for side in named_sides(viewer, keys, only)}.values())


class _OnSales(Command):
    trades: list[str]

    def at_stake(self, viewer: Viewer) -> Holding:
        sales, part = self.sales(viewer), getattr(self, "quantity", None)
        return (sales[0].security.key, part) if part else (CASH, sum(sale.amount for sale in sales))

    def sales(self, viewer: Viewer) -> list[Trade]:
        return [side.trade for side in _sides(viewer, self.trades, Side.SELL)]


class Hold(_OnSales):
    name = "trades.hold"

    quantity: int | None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        def effect(sale: TradeSide) -> str:
            return _held(sale, sale.state.held + self.quantity if self.quantity else sale.state.open)

        return _preview(_sides(viewer, self.trades, Side.SELL), effect)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        shares = holds.hold_sales(stamp, self.sales(viewer), self.quantity)
        return _("Shares now held by this instruction: %(shares)s.") % {"shares": f"{shares:,}"}


class Release(_OnSales):
    name = "trades.release"

    quantity: int | None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        def effect(sale: TradeSide) -> str:
            return _held(sale, max(sale.state.held - self.quantity, 0) if self.quantity else 0)

        return _preview(_sides(viewer, self.trades, Side.SELL), effect)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        shares = holds.release_sales(stamp, self.sales(viewer), self.quantity)
        return _("Shares released: %(shares)s.") % {"shares": f"{shares:,}"}


class _Rows(Command):
    """It keeps the rows as they were understood, and never the file, whose other columns may name clients."""

    releasing: ClassVar[bool]
    sentence: ClassVar[Words]

    given: HoldRows
    warnings: list[str]

    def at_stake(self, viewer: Viewer) -> Holding:
        amounts = bulk.look_up(Trade, ["amount"], "id", [row.trade for row in self.given.rows])
        return CASH, sum(amount for (amount,) in amounts)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        book, tally = holds.plan_rows(self.given, instructing_accounts(viewer), releasing=self.releasing)
        lines: list[tuple[Words, str]] = [
            (_("Agent"), str(viewer.agent)),
            (_("Trades"), f"{tally.done:,}"),
            (_("Shares"), f"{tally.shares:,}"),
            (_("As they were"), f"{tally.unchanged:,}"),
            (_("Rows refused"), f"{tally.refused:,}"),
        ]
        lines += [(_("Row refused"), str(problem)) for problem in tally.problems[:SIDES_PREVIEWED]]
        for sale, shares in book.changes[:SIDES_PREVIEWED]:
            held = change(f"{sale.held - shares:,}", f"{sale.held:,}")
            lines.append((sale.key, f"{_('Shares held')}: {held}"))
        return lines

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        tally = holds.apply_rows(stamp, self.given, instructing_accounts(viewer), releasing=self.releasing)
        return outcome(self.sentence, tally, self.warnings)


class HoldMany(_Rows):
    name = "trades.hold_rows"
    releasing = False
    sentence = gettext_lazy("Sales held: %(done)s. Shares: %(shares)s.")


class ReleaseMany(_Rows):
    name = "trades.release_rows"
    releasing = True
    sentence = gettext_lazy("Sales released: %(done)s. Shares: %(shares)s.")


class DeliverEarly(_OnSales):
    name = "trades.deliver_early"

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        free = early_deliveries.unlinked_shares()

        def effect(sale: TradeSide) -> str:
            key = sale.account.agent.code, sale.trade.security.key
            covered = free[key] >= sale.state.open
            free[key] -= sale.state.open if covered else 0
            return change(
                _("Needs margin"), (Detour.Early.LINKED if covered else Detour.Early.REQUESTED).label
            )

        return _preview(_sides(viewer, self.trades, Side.SELL), effect)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        linked = [early_deliveries.deliver_early(stamp, sale) for sale in self.sales(viewer)]
        counts = {"covered": sum(linked), "waiting": len(linked) - sum(linked)}
        return _("Sales covered: %(covered)s. Awaiting Indeval's advice: %(waiting)s.") % counts


def clearing_agents_of(agent: Agent) -> QuerySet[Agent]:
    """Those that have a contract with it today, and itself if it clears."""
    contracts = Sponsorship.objects.in_force(clock.today()).filter(agent=agent)
    return Agent.objects.filter(
        Q(pk__in=contracts.values("clearing_agent")) | Q(pk=agent.pk if agent.clears else None)
    )


class Reassign(Command):
    name = "trades.reassign"

    agent: Agent
    trades: list[str]
    clearing_agent: Agent

    def in_view(self, viewer: Viewer) -> bool:
        return clearing_agents_of(self.agent).contains(self.clearing_agent)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        def effect(side: TradeSide) -> str:
            return f"{_('Clearing agent')}: {change(side.account.clearing_agent or '—', self.clearing_agent)}"

        return _preview(_sides(viewer, self.trades), effect)

    def at_stake(self, viewer: Viewer) -> Holding:
        return CASH, sum(side.trade.amount for side in _sides(viewer, self.trades))

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        sides = _sides(viewer, self.trades)
        for side in sides:
            if side.account.agent != self.agent:
                message = _("Only %(agent)s, which made trade %(key)s, can reassign it.")
                raise Refusal("not_the_trader", message % {"agent": side.account.agent, "key": side.key})
            reassignment.reassign(stamp, side.trade, side.state.side, self.clearing_agent)
        values = {"agent": self.clearing_agent, "count": len(sides)}
        return _("Trades now assigned to %(agent)s: %(count)s.") % values
