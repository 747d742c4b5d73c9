"""Commands on the settlement accounts and the pool. An `amount` is centavos, or shares of its `asset`."""

from django.utils.translation import gettext as _

from ccvportal.agents import members
from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, asset_text, money_text
from ccvportal.ledger.accounts import Kind
from ccvportal.web.commands import Command, Facts
from ccvportal.web.viewer import Viewer
from settlement.cycles import advices, pay_outs


def payable_facts(agent: Agent) -> Facts:
    return [(_("Most cash that can be paid out"), money_text(pay_outs.payable(agent).get(CASH, 0)))]


class _OnOwnAccount(Command):
    agent: Agent

    def available(self) -> bool:
        return self.agent.clears


class PayOut(_OnOwnAccount):
    name = "cycles.pay_out"

    asset: str
    amount: int

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return payable_facts(self.agent)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        pay_outs.pay_out(stamp, self.agent, self.asset, self.amount)
        return _("%(what)s was paid out.") % {"what": asset_text(self.asset, self.amount)}


class SetStandingOrders(_OnOwnAccount):
    name = "cycles.set_standing_orders"

    sweep: bool
    pay_out_surplus: bool

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        members.set_standing_orders(stamp, self.agent, sweep=self.sweep, pay_out_surplus=self.pay_out_surplus)
        return _("The standing orders were changed.")


class CreditAdvice(Command):
    name = "cycles.credit_advice"

    reference: str
    sender: Agent
    asset: str
    amount: int
    account: Kind

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        credit = advices.Credit(self.reference, self.sender, self.asset, self.amount, self.account)
        if not advices.credit_advices(stamp, [credit]):
            return _("That advice was already booked, so nothing changed.")
        values = {"what": asset_text(self.asset, self.amount), "agent": self.sender}
        return _("%(what)s from %(agent)s was credited.") % values


class FundPool(Command):
    name = "cycles.fund_pool"

    amount: int
    reference: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        advices.fund_pool(stamp, self.amount, f"pool:{self.reference}")
        return _("The pool received %(amount)s.") % {"amount": money_text(self.amount)}
