"""The demo's back offices and its depository: everything that a visitor cannot do from the portal."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from math import ceil
from random import Random

from ccvportal.agents.models import Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.demo import cast
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.balances import balances_of
from guarantees.collateral import deposits
from guarantees.collateral.withdrawals import confirm_withdrawal
from guarantees.models import Call, Deposit, Withdrawal
from settlement.cycles.advices import Credit, credit_advices
from settlement.cycles.early_deliveries import awaiting_the_depository
from settlement.positions.funding import needs
from settlement.positions.obligations import netted_obligations

NEVER_SENT = {(cast.LATE, cast.UNDELIVERED), (cast.HOME, cast.OVERDUE), (cast.DEFAULTER, CASH)}
# A visitor's own calls are left to the visitor, until they are about to end in a definitive suspension.
VISITORS = {persona.agent for persona in cast.PERSONAS if Role.OPERATOR in persona.roles}
LAST_MOMENT = timedelta(minutes=30)


def fund_settlement(share: float, stamp: Stamp) -> None:
    """Send that share of the cash that is still lacking, and about that share of the securities."""
    roster, pick = Roster(stamp.day), Random(f"advices {stamp.at:%F %R}")
    gone = suspended_agents(Suspension.Kind.DEFINITIVE)
    lacking = needs(netted_obligations()) - Counter(balances_of(Kind.SETTLEMENT))
    credits = [
        Credit(
            f"IND-{stamp.at:%Y%m%d%H%M}-{number}",
            roster.by_code[code],
            asset,
            ceil(amount * share) if asset == CASH else amount,
        )
        for number, ((code, asset), amount) in enumerate(sorted(lacking.items()), 1)
        if (code, asset) not in NEVER_SENT
        and roster.by_code[code].pk not in gone
        and (asset == CASH or pick.random() < share)
    ]
    credit_advices(stamp, credits)


def _cover_calls(stamp: Stamp) -> None:
    for call in (
        Call.objects.open()
        .filter(defaulted_at=None)
        .exclude(agent__code=cast.DEFAULTER)
        .select_related("agent")
    ):
        if call.agent.code not in VISITORS or call.final_at - stamp.at <= LAST_MOMENT:
            fund = Call.fund_for(call.concept)
            deposits.credit_deposit(
                stamp, call.agent, fund, CASH, call.amount, reference=f"SPEI-{call.folio}"
            )


def answer_instructions(stamp: Stamp) -> None:
    """Confirm what agents announced or asked for, and meet the calls."""
    for deposit in Deposit.objects.filter(state=Deposit.State.ANNOUNCED):
        with suppress(Refusal):  # It stays announced, as it would if the transfer never came.
            deposits.confirm_deposit(stamp, deposit, f"IND-D{deposit.folio}")
    for withdrawal in Withdrawal.objects.filter(
        state__in=[Withdrawal.State.RESERVED, Withdrawal.State.INSTRUCTED]
    ):
        confirm_withdrawal(stamp, withdrawal, f"IND-R{withdrawal.folio}")
    early = [
        Credit(
            f"IND-TA-{row.trade.key}/{stamp.at:%d%H%M}",
            row.seller.agent,
            row.trade.security.key,
            row.shares,
            Kind.EARLY_DELIVERY,
        )
        for row in awaiting_the_depository()
    ]
    if early:
        credit_advices(stamp, early)
    _cover_calls(stamp)
