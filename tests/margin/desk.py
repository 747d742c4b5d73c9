"""A small market in which positions are given directly, with no trades behind them."""

from datetime import date, datetime, timedelta

from ccvportal.agents.models import Agent, PositionAccount, Suspension
from ccvportal.common import clock
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import CASH, cost, pesos, to_centavos, to_millionths
from ccvportal.ledger.accounts import Account
from ccvportal.ledger.balances import balance
from ccvportal.market.prices import store_bars
from ccvportal.market.securities import set_haircut
from guarantees.calls import cover, deadlines
from guarantees.collateral import deposits, withdrawals
from guarantees.margin.determinations import determine
from guarantees.margin.rules.exposure import Exposure, Positions
from guarantees.models import Call
from tests import builders as make

TUESDAY = "2025-03-04"


class Desk:
    """One security at 100 pesos with a flat rate of 20%, so 1,000 shares carry 20,000 pesos of risk."""

    def __init__(self, **parameters):
        make.install()
        none = {"minimum_contribution": 0, "clearing_fund_minimum": 0, "clearing_fund_share": 0}
        make.parameters(**{**none, "margin_flat_rate": "0.20", **parameters})
        self.acme = make.security()
        make.bar(self.acme, "2025-02-28", "100")
        self.entries = {"ordinary": {}, "late": {}}
        self.answered = set()
        self.last_turn = make.at("07:00")

    def eligible(self, key="M_BONOS_1", price="10", haircut="0.10", **fields):
        bond = make.security(key, **fields)
        make.bar(bond, "2025-02-28", price)
        set_haircut(make.stamp(), bond, to_millionths(haircut), make.LONG_AGO)
        return bond

    def hold(self, agent, shares, kind="ordinary", through=None, answered=False, price="100"):
        account = PositionAccount.objects.get_or_create(agent=agent, clearing_agent=through or agent)[0].pk
        self.entries[kind][account] = (account, self.acme.pk, shares, -cost(shares, to_millionths(price)))
        if answered:
            self.answered.add(account)

    @property
    def positions(self):
        ordinary, late = (Exposure.of(self.entries[kind].values()) for kind in ("ordinary", "late"))
        return Positions(ordinary, late, frozenset(self.answered))

    def until(self, when, *, inclusive=True):
        """Run the covers and deadlines up to then, as the timetable would, and return that stamp."""
        end = when if isinstance(when, datetime) else make.at(when)
        while (due := deadlines.next_deadline(self.last_turn)) and (due < end or (inclusive and due == end)):
            clock.simulate(due)
            cover.cover_from_clearing_agents(Stamp(due), self.positions)
            deadlines.enforce_deadlines(Stamp(due))
            self.last_turn = due
        clock.simulate(end)
        return Stamp(end, "test")

    def determine(self, when, closing=False):
        return determine(self.until(when), self.positions, closing=closing)

    def deposit(self, when, agent, amount, asset=CASH, fund="contributions"):
        units = to_centavos(amount) if asset == CASH else amount
        return deposits.credit_deposit(self.until(when, inclusive=False), agent, fund, str(asset), units)

    def withdraw(self, when, agent, amount, asset=CASH, fund="contributions"):
        units = to_centavos(amount) if asset == CASH else amount
        stamp = self.until(when, inclusive=False)
        return withdrawals.reserve_withdrawal(stamp, agent, fund, str(asset), units, self.positions)


def store_closes(security, closes, last=date(2025, 3, 3)):
    days = [last - timedelta(days=back) for back in range(len(closes))][::-1]
    bars = [(security.pk, day, *[round(close * 1e6)] * 4) for day, close in zip(days, closes, strict=True)]
    store_bars(make.stamp(), bars)


def short(moment):
    """Monday's times without their date."""
    return instant_text(moment).removeprefix(f"{make.MONDAY} ") if moment else None


def calls(agent: Agent):
    """Concept, deadline, amount as issued and amount still owed."""
    rows = Call.objects.filter(agent=agent).order_by("folio")
    return [
        (call.concept, short(call.due_at), pesos(call.issued_amount), pesos(call.amount)) for call in rows
    ]


def suspensions(agent: Agent):
    rows = Suspension.objects.filter(agent=agent, annulled=False).order_by("id")
    return [(row.kind, short(row.started_at), short(row.ended_at)) for row in rows]


def cash(owner, kind="contributions"):
    return pesos(balance(Account(str(owner), kind)))
