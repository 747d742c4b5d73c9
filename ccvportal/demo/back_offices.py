"""The demo's back offices: everything that a visitor cannot do from the portal."""

from collections import Counter
from datetime import timedelta
from math import ceil
from random import Random

from ccvportal.agents.models import Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.roles import Role
from ccvportal.demo import cast
from ccvportal.demo.depository import StandIn, stand_in
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.balances import balances_of
from guarantees.collateral.withdrawals import confirm_withdrawal
from guarantees.models import Call, Deposit, Withdrawal
from settlement.cycles.early_deliveries import awaiting_the_depository
from settlement.positions.funding import needs
from settlement.positions.obligations import netted_obligations

NEVER_SENT = {(cast.LATE, cast.UNDELIVERED), (cast.HOME, cast.OVERDUE), (cast.DEFAULTER, CASH)}
# A visitor's own calls are left to the visitor, until they are about to end in a definitive suspension.
VISITORS = {persona.agent for persona in cast.PERSONAS if Role.OPERATOR in persona.roles}
LAST_MOMENT = timedelta(minutes=30)


def fund_settlement(share: float, stamp: Stamp) -> None:
    """Send that share of the cash that is still lacking, and about that share of the securities.

    On the days before a visitor's first, everything is sent at once, in fewer messages.
    """
    share = share if stamp.day >= cast.TODAY else 1
    roster, pick = Roster(stamp.day), Random(f"advices {stamp.at:%F %R}")
    gone = suspended_agents(Suspension.Kind.DEFINITIVE)
    lacking = needs(netted_obligations()) - Counter(balances_of(Kind.SETTLEMENT))
    with stand_in(stamp) as depository:
        for (code, asset), amount in sorted(lacking.items()):
            sends = (code, asset) not in NEVER_SENT and roster.by_code[code].pk not in gone
            if sends and (asset == CASH or pick.random() < share):
                depository.pay_in(
                    stamp, code, Kind.SETTLEMENT, asset, ceil(amount * share) if asset == CASH else amount
                )


def _cover_calls(stamp: Stamp, depository: StandIn) -> None:
    for call in (
        Call.objects.open()
        .filter(defaulted_at=None)
        .exclude(agent__code=cast.DEFAULTER)
        .select_related("agent")
    ):
        if call.agent.code not in VISITORS or call.final_at - stamp.at <= LAST_MOMENT:
            fund = Kind(Call.fund_for(call.concept))
            depository.pay_in(stamp, call.agent.code, fund, CASH, call.amount, detail=str(call))


def _send_announced(stamp: Stamp, depository: StandIn) -> None:
    """Each is sent once. One that the CCV then cannot credit waits in suspense."""
    for deposit in Deposit.objects.filter(state=Deposit.State.ANNOUNCED).select_related("agent"):
        what = deposit.agent.code, Kind(deposit.fund), deposit.asset, deposit.amount
        if not depository.has_sent(reference := f"DEP{deposit.folio}"):
            depository.pay_in(stamp, *what, reference=reference, detail=deposit.reference)
    for sale in awaiting_the_depository():
        what = sale.seller.agent.code, Kind.EARLY_DELIVERY, sale.trade.security.key, sale.shares
        if not depository.has_sent(reference := f"TA{sale.pk}-{stamp.at:%m%d}"):
            depository.pay_in(stamp, *what, reference=reference)


def answer_instructions(stamp: Stamp) -> None:
    """Send what agents announced, and meet the calls."""
    with stand_in(stamp) as depository:
        _send_announced(stamp, depository)
        depository.deliver(stamp)
        if not depository.linked:
            for withdrawal in Withdrawal.objects.filter(state__in=Withdrawal.UNDER_WAY):
                confirm_withdrawal(stamp, withdrawal, f"IND-R{withdrawal.folio}")
        _cover_calls(stamp, depository)
