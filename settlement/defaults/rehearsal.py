"""What would happen if an agent defaulted now. Nothing here writes."""

from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from ccvportal.agents.models import Agent
from ccvportal.common.clock import local
from ccvportal.common.money import cost, rounded
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from settlement.defaults.estate import Estate, Plan
from settlement.defaults.unsettled import add_unregistered, unregistered_trades
from settlement.models import CloseOut


@dataclass(frozen=True)
class Rehearsal:
    """The executions that the broker is supposed to make, and the waterfall that would follow.

    ``unregistered`` counts the trades in its accounts that have not registered.
    """

    executions: list[CloseOut]
    plan: Plan
    unregistered: int = 0


def rehearse(
    at: datetime, agent: Agent, shock: Fraction = Fraction(0), *, with_unregistered: bool = False
) -> Rehearsal:
    """Suppose that the broker closes all that is open and sells all the collateral, at today's marks.

    ``shock`` moves every mark against the defaulter by that fraction. A security with no mark is traded at
    zero. Unregistered trades are left out, as in a real default, unless they are supposed to register.
    """
    estate = Estate(local(at).date(), agent, agent.defaults.standing().first(), at)
    if with_unregistered:
        add_unregistered(estate.unsettled, estate.accounts)
    wanted = [("", "", row.security, -row.left_over) for row in estate.positions if row.left_over]
    wanted += [(*fund, key, -shares) for (fund, key), shares in estate.collateral.items()]
    securities = {row.key: row for row in Security.objects.filter(key__in={row[2] for row in wanted})}
    prices = marks(at, [security.pk for security in securities.values()])
    supposed = []
    for owner, fund, key, quantity in wanted:
        mark = prices.get(securities[key].pk)
        price = rounded(mark.price * (1 + shock if quantity > 0 else 1 - shock)) if mark else 0
        proceeds = -cost(quantity, price)
        supposed.append(
            CloseOut(
                security=securities[key], quantity=quantity, proceeds=proceeds, fund_owner=owner, fund=fund
            )
        )
    estate.executions += supposed
    return Rehearsal(supposed, estate.plan, unregistered_trades(estate.accounts).count())
