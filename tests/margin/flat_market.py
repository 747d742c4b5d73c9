"""A market whose margin can be worked out in one's head, and short ways to read its calls and funds."""

from datetime import date, timedelta
from functools import cached_property

from ccvportal.agents.models import Agent, Suspension
from ccvportal.common.clock import instant_text
from ccvportal.common.money import CASH, pesos, to_centavos, to_millionths
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.market.models import Security
from ccvportal.market.prices import store_bars
from ccvportal.market.securities import set_haircut
from ccvportal.operations import collateral
from ccvportal.operations.timetable.scheduler import simulate_until
from ccvportal.rulebook.parameters import parameters_on
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Call, Fund
from tests import builders as make
from tests.small_market import ACME, Market


class FlatMarket(Market):
    """ACME trades at 100 pesos with a flat rate of 20%, so 1,000 shares carry 20,000 pesos of risk.

    Guarantees are determined at 09:30 and at the close. Each action first runs the timetable up to its time.
    """

    def __init__(self):
        super().__init__(margin_flat_rate="0.20", cycle_times="08:10", determination_times="09:30")
        self.acme = Security.objects.get(key=ACME)
        make.bar(self.acme, "2025-02-28", "100")

    @cached_property
    def counterparty(self):
        """The other side of every trade. It has ample margin, and joins when it is first needed."""
        return self.add("OTRO").code

    def at(self, when):
        """The stamp of an input that arrives then, ahead of that instant's steps."""
        simulate_until(make.at(when), inclusive=False)
        return self.stamp

    def buy(self, when, agent, shares):
        self.at(when)
        self.trade(self.counterparty, agent.code, shares, "100", term=3)

    def sell(self, when, agent, shares, term=3):
        self.at(when)
        self.trade(agent.code, self.counterparty, shares, "100", term=term)

    def registered_sale(self, agent, shares, term):
        """A sale of 08:05 that registers without collateral, because the flat rate is zero until it has."""
        usual_times = parameters_on(self.stamp.day).text("determination_times")
        make.parameters(margin_flat_rate="0", determination_times="08:05")
        self.at("08:05")
        self.trade(agent.code, self.counterparty, shares, "100", term=term)
        self.run("08:05")
        make.parameters(margin_flat_rate="0.20", determination_times=usual_times)

    def fail_to_deliver(self, agent, shares):
        """Leave the agent late with these shares at 08:15, after the day's only cycle."""
        make.parameters(agents_late_time="08:15")
        self.registered_sale(agent, shares, term=0)
        self.run("08:15")

    def eligible(self, **fields):
        """A bond at 10 pesos with a haircut of 10%."""
        bond = make.security("M_BONOS_1", **fields)
        make.bar(bond, "2025-02-28", "10")
        set_haircut(self.stamp, bond, to_millionths("0.10"), make.LONG_AGO)
        return bond

    def deposit(self, when, agent, amount, asset=CASH, fund=Fund.CONTRIBUTIONS):
        units = to_centavos(amount) if asset == CASH else amount
        return credit_deposit(self.at(when), agent, fund, str(asset), units)

    def withdraw(self, when, agent, amount, asset=CASH, fund=Fund.CONTRIBUTIONS):
        units = to_centavos(amount) if asset == CASH else amount
        return collateral.withdraw(self.at(when), agent, fund, str(asset), units)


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
    return pesos(balance(Account(str(owner), Kind(kind))))
