"""Drives a market through the real services and timetable, on a simulated clock that starts on a Monday."""

from itertools import count

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, to_centavos, to_millionths
from ccvportal.files.sheet import Sheet
from ccvportal.ledger.accounts import Account
from ccvportal.ledger.balances import balance
from ccvportal.operations.reports import all_reports
from ccvportal.operations.timetable.scheduler import simulate_until
from settlement.cycles.advices import Credit, credit_advices
from settlement.models import Trade
from settlement.trades.intake import receive_trades
from settlement.trades.states import side_states
from tests import builders

ACME = "1_ACME_A"
TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (f"2025-03-0{day}" for day in (4, 5, 6, 7))
# Few steps a day keep a test quick; the rules do not depend on how many there are.
SPARSE = {"cycle_times": "08:30,12:00,15:30", "determination_times": "09:30,15:30"}


def trade_sheet(*rows):
    """Each row is a dict of what differs from ALFA selling BETA 100 ACME at 10.00 on Monday at 09:00."""
    usual = {
        "trade_date": builders.at("09:00").date(),
        "time": builders.at("09:00").time(),
        "exchange": "BMV",
    }
    usual |= {"security": ACME, "seller": "ALFA", "buyer": "BETA", "quantity": 100, "price": 10_000_000}
    records = [{**usual, "folio": folio, "term": None, **row} for folio, row in enumerate(rows, 1)]
    columns = {name: [record[name] for record in records] for name in records[0]}
    return Sheet("trades.csv", columns, list(range(2, len(records) + 2)))


class Market:
    """Clearing agents with these codes, each with ``margin`` pesos of contributions and no minimum."""

    def __init__(self, *codes, margin=10_000_000, mode="replay", securities=(ACME,), **parameters):
        self._numbers = count(1)
        none = {"minimum_contribution": 0, "clearing_fund_minimum": 0, "clearing_fund_share": 0}
        builders.parameters(**{**none, **SPARSE, **parameters})
        builders.install(mode)
        builders.rate("TIIE28", builders.MONDAY, "9")
        for key in securities:
            builders.security(key)
        for code in codes:
            self.add(code, margin=margin)

    def __getitem__(self, code):
        return Agent.objects.get(code=code)

    @property
    def stamp(self):
        return Stamp(clock.now(), "test")

    def add(self, code, *sponsors, margin=10_000_000, **options):
        made = builders.agent(code, sponsors=[self[sponsor] for sponsor in sponsors], **options)
        builders.credit(code, "contributions", margin)
        return made

    def run(self, until):
        """Run every step up to and including that time."""
        simulate_until(builders.at(until))

    def trade(self, seller, buyer, quantity, price, security=ACME, **terms):
        """Made now, unless ``trade_date`` or ``time`` says otherwise."""
        now = clock.now()
        row = {
            "trade_date": now.date(),
            "time": now.time(),
            "folio": next(self._numbers),
            "security": security,
        }
        row |= {
            "seller": seller,
            "buyer": buyer,
            "quantity": quantity,
            "price": to_millionths(price),
            **terms,
        }
        receive_trades(self.stamp, trade_sheet(row))
        return Trade.objects.latest("id")

    def deliver(self, code, shares, security=ACME, kind="settlement"):
        credit_advices(
            self.stamp, [Credit(f"advice-{next(self._numbers)}", self[code], security, shares, kind)]
        )

    def pay_in(self, code, pesos):
        self.deliver(code, to_centavos(pesos), CASH)

    def has(self, owner, asset=CASH, kind="settlement"):
        """Centavos or shares."""
        return balance(Account(owner, kind), asset)

    def report(self, name, *columns):
        """The report's rows as sorted lines of text, with only these columns if any are named."""
        report = next(report for report in all_reports() if report.name == name)
        places = [report.columns.index(column) for column in columns or report.columns]
        return sorted(",".join(str(row[place]) for place in places) for row in report.rows(None))

    def states(self, trade):
        """Of the sale and of the purchase."""
        return side_states([trade])
