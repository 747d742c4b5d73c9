"""An agent's instructions on its trades, which are named as `sides.named_side` reads them."""

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.portal.trades.sides import named_side
from ccvportal.web.commands import Command
from ccvportal.web.viewer import Viewer
from settlement.cycles import early_deliveries, holds
from settlement.models import Trade
from settlement.registration import reassignment
from settlement.words import SELL


class _OnSales(Command):
    trades: list[str]

    def sales(self, viewer: Viewer) -> list[Trade]:
        return list(dict.fromkeys(named_side(viewer, key, SELL).trade for key in self.trades))


class Hold(_OnSales):
    name = "trades.hold"

    quantity: int | None

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        shares = sum(holds.hold(stamp, sale, self.quantity) for sale in self.sales(viewer))
        return _("Shares now held by this instruction: %(shares)s.") % {"shares": f"{shares:,}"}


class Release(_OnSales):
    name = "trades.release"

    quantity: int | None

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        shares = sum(holds.release(stamp, sale, self.quantity) for sale in self.sales(viewer))
        return _("Shares released: %(shares)s.") % {"shares": f"{shares:,}"}


class DeliverEarly(_OnSales):
    name = "trades.deliver_early"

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

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        sides = {side.key: side for side in (named_side(viewer, key) for key in self.trades)}
        for side in sides.values():
            if side.account.agent != self.agent:
                message = _("Only %(agent)s, which made trade %(key)s, can reassign it.")
                raise Refusal("not_the_trader", message % {"agent": side.account.agent, "key": side.key})
            reassignment.reassign(stamp, side.trade, side.state.side, self.clearing_agent)
        values = {"agent": self.clearing_agent, "count": len(sides)}
        return _("Trades now assigned to %(agent)s: %(count)s.") % values
