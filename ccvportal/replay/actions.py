"""What each row of ``events.csv`` does. An action calls the same service as the portal and the API.

In a replay, a deposit or a withdrawal counts as confirmed by the depository.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

from django.utils.translation import gettext as _

from ccvportal.billing.payments import record_payment
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, to_millionths
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.cases import summary
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.surveillance import filings, schedule
from ccvportal.ledger.accounts import CAPITAL, RESERVE, Account, Kind
from ccvportal.operations import collateral
from ccvportal.replay.event import Event
from ccvportal.rulebook.calendar import business_calendar
from guarantees.clearing_fund.direction import awaits_direction
from guarantees.collateral import deposits
from guarantees.collateral.withdrawals import confirm_withdrawal
from guarantees.models import Fund
from settlement.corporate_actions.schedule import announce_dividend, announce_split
from settlement.cycles import advices, early_deliveries, holds, pay_outs
from settlement.cycles.advices import Credit
from settlement.defaults import application
from settlement.defaults.close_outs import Execution, record_executions
from settlement.defaults.directions import direct
from settlement.defaults.takeover import default_of
from settlement.fails.cash_settlement.tenders import record_tender_offer
from settlement.fails.loans.offers import offer_loan
from settlement.trades.detours import find_sale, find_sales

ADVICES = ("pay_in", "deliver")
RATIO = re.compile(r"\s*(\d{1,9})\s*:\s*(\d{1,9})\s*", re.ASCII)


def deposit(fund: Fund, event: Event) -> None:
    deposits.credit_deposit(event.stamp, event.agent, fund, *event.holding, key=event.key)


@locked
def withdraw(fund: Fund, event: Event) -> None:
    confirm_withdrawal(event.stamp, collateral.withdraw(event.stamp, event.agent, fund, *event.holding))


def fund_own(account: Account, event: Event) -> None:
    deposits.fund_own_account(event.stamp, account, event.centavos, key=event.key)


def credit(events: Sequence[Event]) -> None:
    """Credit the advices of one instant together, as the depository sends them."""
    credits = [
        Credit(
            event.key,
            event.agent,
            *((CASH, event.centavos) if event.action == "pay_in" else (event.security.key, event.quantity)),
        )
        for event in events
    ]
    advices.credit_advices(events[0].stamp, credits)


def _orders(events: Sequence[Event]) -> list[holds.Order]:
    sales = find_sales([(event.agent, event.reference) for event in events])
    return [(sale.pk, event.maybe_quantity) for sale, event in zip(sales, events, strict=True)]


def hold(events: Sequence[Event]) -> None:
    holds.hold_each(events[0].stamp, _orders(events))


def release(events: Sequence[Event]) -> None:
    holds.release_each(events[0].stamp, _orders(events))


@locked
def deliver_early(event: Event) -> None:
    """Ask for an early delivery, and credit the depository's advice that confirms it."""
    sale = find_sale(event.agent, event.reference)
    early_deliveries.deliver_early(event.stamp, sale, event.maybe_quantity)
    shares = Credit(
        event.key, sale.detour.seller.agent, sale.security.key, sale.detour.shares, Kind.EARLY_DELIVERY
    )
    advices.credit_advices(event.stamp, [shares])


def pay_out(event: Event) -> None:
    agent, (asset, amount) = event.agent, event.holding
    pay_outs.pay_out(event.stamp, agent, asset, amount, event.key)


def loan_offer(event: Event) -> None:
    offer_loan(event.stamp, event.agent, event.security, event.quantity, to_millionths(event.amount))


def tender_offer(event: Event) -> None:
    record_tender_offer(event.stamp, event.security, to_millionths(event.amount))


def _source(event: Event) -> str:
    return _("Row %(row)s of the replay's events.") % {"row": event.row}


def split(event: Event) -> None:
    if not (ratio := RATIO.fullmatch(event.reference)):
        raise Refusal("bad_ratio", _("Write a split as NEW:OLD, such as 3:1 or 1:10."))
    day, (new, old) = business_calendar().add(event.stamp.day, 1), map(int, ratio.groups())
    price = to_millionths(event.maybe_amount) if event.maybe_amount else None
    announce_split(event.stamp, event.security, day, new, old, _source(event), fraction_price=price)


def dividend(event: Event) -> None:
    days = event.stamp.day, business_calendar().add(event.stamp.day, 1)
    per_share = to_millionths(event.amount)
    announce_dividend(event.stamp, event.security, *days, per_share, _source(event), catch_up=True)


def close_out(event: Event) -> None:
    close_outs([event])


def close_outs(events: Sequence[Event]) -> None:
    for agent, own in groupby(events, key=lambda event: event.agent):
        default = default_of(events[0].stamp, agent)
        executions = [
            Execution(
                one.security.pk, one.security.key, one.quantity, one.centavos, one.maybe_reference or ""
            )
            for one in own
        ]
        record_executions(events[0].stamp, default, executions)


def apply_waterfall(event: Event) -> None:
    default = default_of(event.stamp, event.agent)
    if awaits_direction(event.stamp.day, default):  # A replay's rows count as approved.
        direct(event.stamp, default, "A stand-in for the director general's direction, in a replay.")
    application.apply_waterfall(event.stamp, default)


def file(event: Event) -> None:
    filing = schedule.next_owed(event.agent, event.reference, event.stamp.day)
    filings.deliver(event.stamp, filing)
    filings.review(event.stamp, filing.reference, accept=True)


def impose(event: Event) -> None:
    summary.impose(event.stamp, event.agent, event.reference, event.maybe_quantity or 0)


def pay_fine(event: Event) -> None:
    summary.pay_fine(event.stamp, event.agent, event.reference, event.centavos)


def reconsider(event: Event) -> None:
    given = Submission(
        text=_source(event), signer=event.agent.name, position=_("The agent's legal representative")
    )
    summary.reconsider(event.stamp, event.agent, event.reference, given)


def pay_fees(event: Event) -> None:
    record_payment(event.stamp, event.agent, event.centavos)


# The actions whose consecutive rows of one instant go to their service in one call.
TOGETHER: dict[str, Callable[[Sequence[Event]], object]] = {
    **dict.fromkeys(ADVICES, credit),
    "hold": hold,
    "release": release,
    "close_out": close_outs,
}

ACTIONS: dict[str, Callable[[Event], object]] = {
    # Collateral
    "deposit": partial(deposit, Fund.CONTRIBUTIONS),
    "withdraw": partial(withdraw, Fund.CONTRIBUTIONS),
    "deposit_clearing_fund": partial(deposit, Fund.CLEARING_FUND),
    "withdraw_clearing_fund": partial(withdraw, Fund.CLEARING_FUND),
    "fund_reserve": partial(fund_own, RESERVE),
    "fund_capital": partial(fund_own, CAPITAL),
    # Cycles
    **dict.fromkeys(ADVICES, lambda event: credit([event])),
    "pay_out": pay_out,
    "fund_pool": lambda event: advices.fund_pool(event.stamp, event.centavos, event.key),
    "hold": lambda event: hold([event]),
    "release": lambda event: release([event]),
    "early_delivery": deliver_early,
    # Fails
    "loan_offer": loan_offer,
    "tender_offer": tender_offer,
    # Corporate actions
    "split": split,
    "dividend": dividend,
    # Defaults
    "close_out": close_out,
    "apply_waterfall": apply_waterfall,
    # Surveillance and cases
    "file": file,
    "impose": impose,
    "pay_fine": pay_fine,
    "reconsider": reconsider,
    # Billing
    "pay_fees": pay_fees,
}
