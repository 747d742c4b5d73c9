"""Commands on the settlement accounts and the pool. An `amount` is centavos, or shares of its `asset`."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents import members
from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, asset_text, money_text
from ccvportal.ledger.accounts import POOL, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.references import OWN_CASH, POOL_KEY, require_unused
from ccvportal.web.commands import Command, Facts, change
from ccvportal.web.routes import Words
from ccvportal.web.viewer import Viewer
from settlement.cycles import advices, pay_outs
from settlement.models import Advice

SWEEP = gettext_lazy("Return everything to my own accounts at the close (art. 351)")
SURPLUS = gettext_lazy("After each cycle, pay out what I no longer need that day (art. 347 and 353)")


def payable_facts(agent: Agent) -> Facts:
    return [(_("Most cash that can be paid out"), money_text(pay_outs.payable(agent).get(CASH, 0)))]


def _balance_change(account: Account, asset: str, amount: int) -> tuple[Words, str]:
    held = balance(account, asset)
    return Kind(account.kind).label, change(asset_text(asset, held), asset_text(asset, held + amount))


class _OnOwnAccount(Command):
    agent: Agent

    def available(self) -> bool:
        return self.agent.clears


class PayOut(_OnOwnAccount):
    name = "cycles.pay_out"

    asset: str
    amount: int

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        account = Account(self.agent.code, Kind.SETTLEMENT)
        most = asset_text(self.asset, pay_outs.payable(self.agent).get(self.asset, 0))
        return [
            (_("Agent"), self.agent),
            _balance_change(account, self.asset, -self.amount),
            (_("Most that can be paid out"), most),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        pay_outs.pay_out(stamp, self.agent, self.asset, self.amount)
        return _("%(what)s was paid out.") % {"what": asset_text(self.asset, self.amount)}


class SetStandingOrders(_OnOwnAccount):
    name = "cycles.set_standing_orders"

    sweep: bool
    pay_out_surplus: bool

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        words = {True: _("Yes"), False: _("No")}
        return [
            (_("Agent"), self.agent),
            (SWEEP, change(words[self.agent.sweep], words[self.sweep])),
            (SURPLUS, change(words[self.agent.pay_out_surplus], words[self.pay_out_surplus])),
        ]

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

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        owner = self.sender
        if self.account == Kind.SETTLEMENT:
            owner = advices.serving_agents(Roster(stamp.day), {self.sender})[self.sender]
        booked = Advice.objects.filter(reference=self.reference).exists()
        return [
            (_("Sender"), self.sender),
            (_("Credited to"), owner),
            _balance_change(Account(owner.code, self.account), self.asset, 0 if booked else self.amount),
        ]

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

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [_balance_change(POOL, CASH, self.amount)]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        require_unused(self.reference, *OWN_CASH)
        advices.fund_pool(stamp, self.amount, f"{POOL_KEY}{self.reference}")
        return _("The pool received %(amount)s.") % {"amount": money_text(self.amount)}
