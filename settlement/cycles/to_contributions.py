"""Meeting a call with the cash in the settlement account, on request or by a standing order.

The cash leaves as a pay-out may (article 347), and arrives as a deposit does (404). At the depository it
follows with the CCV's next transfer between its own accounts, so nothing is instructed here.
"""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, PositionAccount, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.articles import article
from ccvportal.common.clock import TIMETABLE, Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, MAX_TRADE_AMOUNT, money_text
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import Account, Kind
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Call, Deposit, Fund
from settlement.cycles.pay_outs import payable
from settlement.positions.forecast import open_obligations
from settlement.positions.funding import needs


def movable_cash(agent: Agent) -> int:
    """The most centavos that an agent may move now."""
    return payable(agent).get(CASH, 0)


def cash_needed_today(stamp: Stamp, agent: Agent) -> int:
    """What its account must still pay today, for itself and for the agents that it clears for."""
    accounts = list(PositionAccount.objects.filter(clearing_agent=agent).values_list("pk", flat=True))
    return needs(open_obligations(accounts, until=stamp.day))[agent.code, CASH]


def free_cash(stamp: Stamp, agent: Agent) -> int:
    """The centavos that it may move now and that today's settlement does not need."""
    cash = movable_cash(agent)
    return cash and max(0, cash - cash_needed_today(stamp, agent))


def _calls_on_contributions() -> QuerySet[Call]:
    return Call.objects.open().filter(concept__in=[*Call.MARGIN, *Call.CHARGES])


def called(agent: Agent) -> int:
    """The centavos of its open calls that a deposit of contributions pays."""
    return sum(_calls_on_contributions().filter(agent=agent).values_list("amount", flat=True))


def cash_for_calls(stamp: Stamp, agent: Agent) -> int:
    """The centavos that its open calls could take from its settlement cash, and that today does not need."""
    owed = called(agent)
    return owed and min(owed, free_cash(stamp, agent), MAX_TRADE_AMOUNT)


@article("347", "404")
@locked
def move_to_contributions(stamp: Stamp, agent: Agent, amount: int, *, beyond_calls: bool = True) -> Deposit:
    """Deposit an agent's settlement cash in its contributions, where it pays calls as any deposit does.

    Without ``beyond_calls`` it is only meant to pay calls, which a colleague may have met meanwhile.
    """
    if agent.pk in suspended_agents(Suspension.Kind.DEFINITIVE):
        raise Refusal(
            "definitively_suspended", _("Nothing leaves the account of a definitively suspended agent.")
        )
    if not beyond_calls and amount > (owed := called(agent)):
        message = _("Nothing was moved: %(amount)s is more than the %(owed)s that is still called.")
        raise Refusal("more_than_called", message % {"amount": money_text(amount), "owed": money_text(owed)})
    if amount > (most := movable_cash(agent)):
        message = _("The settlement account has only %(most)s in cash.")
        raise Refusal("insufficient_balance", message % {"most": money_text(most)})
    # It has a row of its own, or it would confirm an announced deposit of the same amount that has not come.
    row = Deposit(
        agent=agent,
        fund=Fund.CONTRIBUTIONS,
        asset=CASH,
        amount=amount,
        means=Deposit.Means.SETTLEMENT,
        author=stamp.actor,
        entered_at=stamp.at,
    )
    source = Account(agent.code, Kind.SETTLEMENT)
    credit_deposit(stamp, agent, Fund.CONTRIBUTIONS, CASH, amount, source=source, announced=row)
    return row


@compiled
def _calls_with_an_order() -> QuerySet[Call]:
    return _calls_on_contributions().filter(agent__meet_calls=True).select_related("agent").order_by("folio")


def any_order_has_a_call() -> bool:
    return bool(_calls_with_an_order())


def meet_calls(stamp: Stamp) -> None:
    """Carry out the standing orders, with cash that today does not need. The caller holds the lock."""
    for agent in dict.fromkeys(call.agent for call in _calls_with_an_order()):
        if amount := cash_for_calls(stamp, agent):
            move_to_contributions(Stamp(stamp.at, TIMETABLE), agent, amount)
