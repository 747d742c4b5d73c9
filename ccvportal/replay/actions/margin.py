"""Deposits and withdrawals. In a replay each counts as confirmed by the depository."""

from functools import partial

from ccvportal.common.lock import locked
from ccvportal.ledger.accounts import CAPITAL, RESERVE, Account
from ccvportal.operations import collateral
from ccvportal.replay.actions import Event
from guarantees.collateral import deposits
from guarantees.collateral.withdrawals import confirm_withdrawal
from guarantees.models import Fund


def deposit(fund: Fund, event: Event) -> None:
    deposits.credit_deposit(event.stamp, event.agent, fund, *event.holding, key=event.key)


@locked
def withdraw(fund: Fund, event: Event) -> None:
    confirm_withdrawal(event.stamp, collateral.withdraw(event.stamp, event.agent, fund, *event.holding))


def fund_own(account: Account, event: Event) -> None:
    deposits.fund_own_account(event.stamp, account, event.centavos, key=event.key)


ACTIONS = {
    "deposit": partial(deposit, Fund.CONTRIBUTIONS),
    "withdraw": partial(withdraw, Fund.CONTRIBUTIONS),
    "deposit_clearing_fund": partial(deposit, Fund.CLEARING_FUND),
    "withdraw_clearing_fund": partial(withdraw, Fund.CLEARING_FUND),
    "fund_reserve": partial(fund_own, RESERVE),
    "fund_capital": partial(fund_own, CAPITAL),
}
