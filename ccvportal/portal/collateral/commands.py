"""Commands on the funds. An `amount` is centavos of cash or shares, as its `asset` says."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import asset_text, money_text
from ccvportal.common.words import CCV
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.market.models import Security
from ccvportal.operations import collateral
from ccvportal.portal.collateral.facts import (
    deposit_facts,
    open_calls,
    session_facts,
    withdrawal_facts,
    withdrawal_limits,
)
from ccvportal.web.commands import Command, Done, Facts, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from guarantees.collateral import deposits, investment_decisions, investments, maturities, withdrawals
from guarantees.models import Deposit, Fund, InvestmentSession, Withdrawal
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
        return open_calls(self.agent)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        row = deposits.announce_deposit(
            stamp, self.agent, self.fund, self.asset, self.amount, reference=self.reference, means=self.means
        )
        message = _("Deposit %(folio)s, of %(holding)s, is announced. It will count when its advice arrives.")
        return Done(message % {"folio": row, "holding": row.holding}, url("deposits"), row)


class ConfirmDeposit(Command):
    name = "collateral.confirm_deposit"

    deposit: Deposit
    reference: str

    def available(self) -> bool:
        return self.deposit.state == Deposit.State.ANNOUNCED

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return deposit_facts(self.deposit)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        deposits.confirm_deposit(stamp, self.deposit, self.reference)
        return _("Deposit %(folio)s is confirmed.") % {"folio": self.deposit}


class BookAdvice(Command):
    name = "collateral.book_advice"

    agent: Agent
    fund: Fund | None
    asset: str
    amount: int
    reference: str

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        row = deposits.book_advice(stamp, self.agent, self.asset, self.amount, self.reference, self.fund)
        if row is None:
            return Done(_("That advice had already been booked, so nothing has changed."))
        values = {"holding": asset_text(self.asset, self.amount), "agent": self.agent}
        return Done(_("%(holding)s is credited to %(agent)s.") % values, result=row)


class Withdraw(Command):
    name = "collateral.withdraw"

    agent: Agent
    fund: Fund
    asset: str
    amount: int

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return withdrawal_limits(self.agent)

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
        return withdrawal_limits(self.agent)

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
    reason: str

    def available(self) -> bool:
        return self.withdrawal.state in Withdrawal.UNDER_WAY

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return withdrawal_facts(self.withdrawal)


class FailWithdrawal(_OnPayment):
    name = "collateral.fail_withdrawal"

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        withdrawals.fail_withdrawal(stamp, self.withdrawal, self.reason)
        return payment_recorded(self.withdrawal)


class RecordPaidAnotherWay(_OnPayment):
    name = "collateral.record_paid_another_way"

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        withdrawals.record_paid_another_way(stamp, self.withdrawal, self.reason)
        return payment_recorded(self.withdrawal)


class RecordYield(Command):
    name = "collateral.record_yield"

    earned_on: date
    amount: int
    reference: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        investments.record_yield(stamp, self.earned_on, self.amount, self.reference)
        return _("%(amount)s will be shared out at the next opening.") % {"amount": money_text(self.amount)}


class FundOwnAccount(Command):
    name = "collateral.fund_own_account"

    account: Kind
    amount: int
    reference: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        account, key = Account(CCV, self.account), f"own_cash/{self.reference}"
        deposits.fund_own_account(stamp, account, self.amount, key=key, reference=self.reference)
        values = {"account": self.account.label, "amount": money_text(balance(account))}
        return _("%(account)s now holds %(amount)s.") % values


class SetMaturity(Command):
    name = "collateral.set_maturity"

    security: Security
    matures_on: date | None
    price: int | None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [(_("Security"), self.security.key)]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        investments.set_maturity(stamp, self.security, self.matures_on, self.price)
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
