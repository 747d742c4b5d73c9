"""Commands on the funds. An `amount` is centavos of cash or shares, as its `asset` says."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock, facts
from ccvportal.common.clock import Stamp
from ccvportal.common.money import asset_text, cost, money_text, price_text, share_out
from ccvportal.common.roles import Role
from ccvportal.common.words import CCV
from ccvportal.custody.link import link_confirmed
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move
from ccvportal.ledger.references import OWN_CASH, require_unused
from ccvportal.market.models import Security
from ccvportal.operations import collateral
from ccvportal.portal.collateral.changes import balance_changes
from ccvportal.portal.collateral.facts import (
    arrival_changes,
    deposit_facts,
    session_facts,
    withdrawal_facts,
    withdrawal_limits,
)
from ccvportal.web.commands import WARNING, Command, Done, Facts, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from guarantees.collateral import deposits, investment_decisions, investments, maturities, withdrawals
from guarantees.models import Deposit, Fund, InvestmentSession, Withdrawal, Yield
from settlement.positions.for_margin import open_positions


class AnnounceDeposit(Command):
    name = "collateral.announce_deposit"

    agent: Agent
    fund: Fund
    asset: str
    amount: int
    means: Deposit.Means
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return arrival_changes(self.agent, self.fund, self.asset, self.amount)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        row = deposits.announce_deposit(
            stamp, self.agent, self.fund, self.asset, self.amount, reference=self.reference, means=self.means
        )
        message = _("Deposit %(folio)s, of %(holding)s, is announced. It will count when its advice arrives.")
        return Done(message % {"folio": row, "holding": row.holding}, url("deposits"), row)


def _with_outcome(message: str, row: Deposit) -> str:
    """The message, and for a substitution whose other half could not leave, the reason."""
    if row.released is not False:
        return message
    return " ".join(
        [message, _("But %(holding)s was not released.") % {"holding": row.replaced_holding}, row.note]
    )


class ConfirmDeposit(Command):
    name = "collateral.confirm_deposit"

    deposit: Deposit
    reference: str

    def available(self) -> bool:
        return self.deposit.state == Deposit.State.ANNOUNCED

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        row = self.deposit
        return [*deposit_facts(row), *arrival_changes(row.agent, row.fund, row.asset, row.amount)]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        with facts.apart():  # So that a substitution has released its other half before this answers.
            deposits.confirm_deposit(stamp, self.deposit, self.reference)
        return _with_outcome(_("Deposit %(folio)s is confirmed.") % {"folio": self.deposit}, self.deposit)


class BookAdvice(Command):
    name = "collateral.book_advice"

    agent: Agent
    fund: Fund | None
    asset: str
    amount: int
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        announced = deposits.announcement_for(self.agent, self.asset, self.amount, self.reference, self.fund)
        fund = self.fund or (announced.fund if announced else Fund.CONTRIBUTIONS)
        return [
            (_("Agent"), self.agent.code),
            (_("Announcement that it confirms"), announced or "—"),
            *arrival_changes(self.agent, fund, self.asset, self.amount),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        with facts.apart():
            by_hand = not viewer.has({Role.DEPOSITORY})
            row = deposits.book_advice(
                stamp, self.agent, self.asset, self.amount, self.reference, self.fund, by_hand=by_hand
            )
        if row is None:
            return Done(_("That advice had already been booked, so nothing has changed."))
        values = {"holding": asset_text(self.asset, self.amount), "agent": self.agent}
        return Done(_with_outcome(_("%(holding)s is credited to %(agent)s.") % values, row), result=row)


class Withdraw(Command):
    name = "collateral.withdraw"

    agent: Agent
    fund: Fund
    asset: str
    amount: int

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        move = Move(Fund(self.fund).account(self.agent.code), OUTSIDE, self.amount, self.asset)
        return [*balance_changes([move]), *withdrawal_limits(self.agent)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        row = collateral.withdraw(stamp, self.agent, self.fund, self.asset, self.amount)
        message = _("Withdrawal %(folio)s is accepted: %(holding)s is reserved for payment.")
        return Done(message % {"folio": row, "holding": row.holding}, url("withdrawals"), row)


class Substitute(Command):
    name = "collateral.substitute"

    agent: Agent
    fund: Fund
    asset: str
    amount: int
    leaving_asset: str
    leaving_amount: int
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        account = Fund(self.fund).account(self.agent.code)
        moves = [
            Move(OUTSIDE, account, self.amount, self.asset),
            Move(account, OUTSIDE, self.leaving_amount, self.leaving_asset),
        ]
        return [*balance_changes(moves), *withdrawal_limits(self.agent)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        coming, leaving = (self.asset, self.amount), (self.leaving_asset, self.leaving_amount)
        row = collateral.substitute(stamp, self.agent, self.fund, coming, leaving, self.reference)
        message = _("Deposit %(folio)s is announced. When %(holding)s arrives, %(leaving)s will be released.")
        values = {"folio": row, "holding": row.holding, "leaving": row.replaced_holding}
        return Done(message % values, url("deposits"), row)


def payment_recorded(row: Withdrawal) -> str:
    return _("Withdrawal %(folio)s is now %(state)s.") % {
        "folio": row,
        "state": row.get_state_display().lower(),
    }


class _OnPayment(Command):
    withdrawal: Withdrawal

    def available(self) -> bool:
        return self.withdrawal.state in Withdrawal.UNDER_WAY

    def _outcome(self, state: Withdrawal.State, target: Account) -> Facts:
        row = self.withdrawal
        instruction = withdrawals.instruction_of(row)
        left = instruction.in_transit if instruction else row.amount
        move = Move(Account(row.agent.code, Kind.OUTGOING), target, left, row.asset)
        warning = _("It has been sent, so Indeval may still carry it out. Ask Indeval before you approve.")
        linked = instruction and instruction.times_sent and link_confirmed(clock.today())
        return [
            *([(WARNING, warning)] if linked and not isinstance(self, ConfirmWithdrawal) else []),
            *withdrawal_facts(row),
            (_("State"), change(row.get_state_display(), state.label)),
            *balance_changes([move]),
        ]


class ConfirmWithdrawal(_OnPayment):
    name = "collateral.confirm_withdrawal"

    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return self._outcome(Withdrawal.State.PAID, OUTSIDE)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        withdrawals.confirm_withdrawal(stamp, self.withdrawal, self.reference)
        return payment_recorded(self.withdrawal)


class FailWithdrawal(_OnPayment):
    name = "collateral.fail_withdrawal"

    reason: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return self._outcome(Withdrawal.State.FAILED, self.withdrawal.account)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        withdrawals.fail_withdrawal(stamp, self.withdrawal, self.reason)
        return payment_recorded(self.withdrawal)


class RecordPaidAnotherWay(_OnPayment):
    name = "collateral.record_paid_another_way"

    reason: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return self._outcome(Withdrawal.State.PAID, OUTSIDE)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        withdrawals.record_paid_another_way(stamp, self.withdrawal, self.reason)
        return payment_recorded(self.withdrawal)


class RecordYield(Command):
    name = "collateral.record_yield"

    earned_on: date
    amount: int
    reference: str
    replace: bool = False

    def _recorded(self) -> int:
        return Yield.objects.filter(date=self.earned_on).values_list("amount", flat=True).first() or 0

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        cash, credited = investments.cash_by_agent(), _("For %(agent)s, at today's balances")
        shares = share_out(self.amount, cash) if cash else {}
        return [
            (_("Investment yield"), change(money_text(self._recorded()), money_text(self.amount))),
            (_("Cash in the funds"), money_text(cash.total())),
            *((credited % {"agent": code}, money_text(share)) for code, share in sorted(shares.items())),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        values = {"amount": money_text(self.amount), "earlier": money_text(earlier := self._recorded())}
        investments.record_yield(stamp, self.earned_on, self.amount, self.reference, replace=self.replace)
        if earlier:
            return _("%(amount)s will be shared out at the next opening, in place of %(earlier)s.") % values
        return _("%(amount)s will be shared out at the next opening.") % values


class FundOwnAccount(Command):
    name = "collateral.fund_own_account"

    account: Kind
    amount: int
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return balance_changes([Move(OUTSIDE, Account(CCV, self.account), self.amount)])

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        require_unused(self.reference, *OWN_CASH)
        account, key = Account(CCV, self.account), f"own_cash/{self.reference}"
        deposits.fund_own_account(stamp, account, self.amount, key=key, reference=self.reference)
        values = {"account": self.account.label, "amount": money_text(balance(account))}
        return _("%(account)s now holds %(amount)s.") % values


class SetMaturity(Command):
    name = "collateral.set_maturity"

    security: Security
    matures_on: date | None
    price: int | None
    already_matured: bool = False

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        security, price = self.security, self.price if self.matures_on else None
        prices = [price_text(each) if each else "—" for each in (security.redemption_price, price)]
        held = Balance.objects.filter(kind__in=Fund.values, asset=security.key, amount__gt=0)
        return [
            (_("Security"), security.key),
            (_("Matures on"), change(security.matures_on or "—", self.matures_on or "—")),
            (_("Paid for each at maturity"), change(*prices)),
            *(
                (
                    f"{row.owner} · {Fund(row.kind).label}",
                    change(asset_text(row.asset, row.amount), money_text(cost(row.amount, price))),
                )
                for row in held.order_by("owner", "kind")
                if price
            ),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        investments.set_maturity(
            stamp, self.security, self.matures_on, self.price, already_matured=self.already_matured
        )
        return _("%(key)s was saved.") % {"key": self.security.key}


class SetMaturityExpenses(Command):
    name = "collateral.set_maturity_expenses"

    security: Security
    amount: int
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        holders = maturities.redemptions(self.security.key)
        parts, borne = maturities.expense_shares(holders, self.amount), _("Expenses of %(agent)s")
        return [
            (_("Security"), self.security.key),
            (_("Proceeds"), money_text(sum(row.proceeds for row in holders))),
            *(
                (
                    borne % {"agent": row.agent},
                    change(money_text(row.expenses), money_text(parts[row.agent])),
                )
                for row in holders
            ),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        maturities.set_expenses(stamp, self.security.key, self.amount, self.reference, open_positions())
        values = {"security": self.security.key, "amount": money_text(self.amount)}
        return Done(_("The holders of %(security)s bear %(amount)s of expenses.") % values, url("maturities"))


class PublishInvestmentDecisions(Command):
    name = "collateral.publish_investment_decisions"

    session: InvestmentSession
    decisions: str

    def available(self) -> bool:
        return self.session.published_at is None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        last = InvestmentSession.objects.exclude(published_at=None).order_by("published_at", "folio").last()
        return [
            *session_facts(self.session),
            (_("Last published"), last.decisions if last else "—"),
            (_("Every agent will be told"), self.decisions),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        investment_decisions.publish_decisions(stamp, self.session, self.decisions)
        return Done(_("Every agent has been told the decisions."), url("investment-decisions"))
