"""Commands on the settlement accounts and the pool. An `amount` is centavos, or shares of its `asset`."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents import members
from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import CASH, asset_text, money_text
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import POOL, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.references import OWN_CASH, POOL_KEY, require_unused
from ccvportal.web.commands import WARNING, Command, Done, Facts, change
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer
from guarantees.models import Call
from settlement.cycles import advices, pay_outs
from settlement.cycles.pay_out_approval import PayOutCheck, check_pay_out
from settlement.cycles.to_contributions import called, cash_needed_today, move_to_contributions
from settlement.models import Advice

SWEEP = gettext_lazy("Return everything to my own accounts at the close (art. 351)")
SURPLUS = gettext_lazy("After each cycle, pay out what I no longer need that day (art. 347 and 353)")
MEET_CALLS = gettext_lazy("Meet my calls with the cash that today's settlement does not need")


def payable_facts(agent: Agent) -> Facts:
    return [(_("Most cash that can be paid out"), money_text(pay_outs.payable(agent).get(CASH, 0)))]


def _balance_change(account: Account, asset: str, amount: int) -> tuple[Words, str]:
    held = balance(account, asset)
    return Kind(account.kind).label, change(asset_text(asset, held), asset_text(asset, held + amount))


def _open_call(call: Call) -> str:
    message = _("%(agent)s has call %(folio)s open for %(amount)s, due at %(due)s.")
    figures = {"amount": money_text(call.amount), "due": instant_text(call.due_at)}
    return message % {"agent": call.agent, "folio": call, **figures}


class _OnOwnAccount(Command):
    agent: Agent

    def available(self) -> bool:
        return self.agent.clears


class PayOut(_OnOwnAccount):
    name = "cycles.pay_out"

    asset: str
    amount: int
    # One of its non-clearing agents, whose own account it is to reach.
    payee: Agent | None = None

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.payee or self.agent)

    def check(self, stamp: Stamp) -> PayOutCheck:
        return check_pay_out(stamp, self.agent, self.payee or self.agent, self.asset, self.amount)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        account, check = Account(self.agent.code, Kind.SETTLEMENT), self.check(stamp)
        most = asset_text(self.asset, pay_outs.payable(self.agent).get(self.asset, 0))
        payee = self.payee or self.agent
        number = MemberAccounts(stamp.day).number(payee.code, self.asset) or _("no account on file")
        total = _("Some shares have no price") if check.days_total is None else money_text(check.days_total)
        limit = (
            []
            if check.threshold is None
            else [(_("Needs a second person above"), money_text(check.threshold))]
        )
        return [
            *((WARNING, _open_call(call)) for call in check.open_calls),
            (_("Agent"), self.agent),
            (_("Goes to"), f"{payee} · {number}"),
            _balance_change(account, self.asset, -self.amount),
            (_("Most that can be paid out"), most),
            (_("Today's pay-outs, with this one"), total),
            *limit,
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        payee = self.payee or self.agent
        if advices.serving_agents(Roster(stamp.day), {payee})[payee] != self.agent:
            message = _("%(agent)s does not settle through this account.")
            raise Refusal("not_its_account", message % {"agent": payee})
        pay_outs.pay_out(stamp, payee, self.asset, self.amount)
        row = Instruction.objects.filter(kind=Instruction.Kind.PAY_OUT, date=stamp.day).latest("id")
        if not row.is_open:
            message = _("%(what)s was paid out.")
        elif row.account:
            message = _(
                "%(what)s is being sent, as instruction %(reference)s. It is in transit until it is "
                "confirmed."
            )
        else:
            message = _(
                "%(what)s is set aside as instruction %(reference)s, and waits: no account is on file."
            )
        values = {"what": row.holding, "reference": row}
        return Done(message % values, url("instruction", reference=row) if row.is_open else "", row)


class MoveToContributions(_OnOwnAccount):
    name = "cycles.move_to_contributions"

    amount: int
    beyond_calls: bool = True

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [
            (_("Agent"), self.agent),
            _balance_change(Account(self.agent.code, Kind.SETTLEMENT), CASH, -self.amount),
            (_("Still called"), money_text(called(self.agent))),
            (_("Still to pay in today's settlement"), money_text(cash_needed_today(stamp, self.agent))),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        deposit = move_to_contributions(stamp, self.agent, self.amount, beyond_calls=self.beyond_calls)
        owed, cash = called(self.agent), balance(Account(self.agent.code, Kind.SETTLEMENT))
        message = _("%(amount)s was moved to the contributions.") % {"amount": money_text(self.amount)}
        if owed:
            message += " " + _("%(amount)s is still called.") % {"amount": money_text(owed)}
        if (lacking := cash_needed_today(stamp, self.agent) - cash) > 0:
            warning = _("Today's payments are %(amount)s more than the cash that is left.")
            message += " " + warning % {"amount": money_text(lacking)}
        return Done(message, result={"deposit": deposit.folio, "still_called": owed, "cash_left": cash})


class SetStandingOrders(_OnOwnAccount):
    name = "cycles.set_standing_orders"

    sweep: bool
    pay_out_surplus: bool
    # None leaves it as it is.
    meet_calls: bool | None = None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        words = {True: _("Yes"), False: _("No")}
        meets = self.agent.meet_calls if self.meet_calls is None else self.meet_calls
        return [
            (_("Agent"), self.agent),
            (SWEEP, change(words[self.agent.sweep], words[self.sweep])),
            (SURPLUS, change(words[self.agent.pay_out_surplus], words[self.pay_out_surplus])),
            (MEET_CALLS, change(words[self.agent.meet_calls], words[meets])),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        members.set_standing_orders(
            stamp,
            self.agent,
            sweep=self.sweep,
            pay_out_surplus=self.pay_out_surplus,
            meet_calls=self.meet_calls,
        )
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
        if not advices.credit_advices(stamp, [credit], by_hand=True):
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
