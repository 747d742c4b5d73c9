"""What the market sends from Monday to Wednesday. Every agent means to do everything on time.

NOCHE is called at Monday's close, for 10:00 on Tuesday; TARDE at 10:30 on Tuesday, for 11:00.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from ccvportal.agents.members import agent_by_code
from ccvportal.common.money import CASH, cost
from guarantees.collateral import deposits
from settlement.cycles.advices import Credit, credit_advices
from settlement.trades.intake import receive_trades
from tests import builders
from tests.builders import MONDAY, at
from tests.small_market import TUESDAY, WEDNESDAY, trade_sheet

AGENTS = [f"A{number}" for number in range(8)]
SECURITIES = [f"1_S{number}_A" for number in range(20)]
BATCH = 400
AMPLE = 500_000_000


@dataclass(frozen=True)
class Input:
    """``send`` takes a stamp, and is safe to call again."""

    at: datetime
    kind: str
    count: int
    send: Callable


def open_market():
    none = {"minimum_contribution": 0, "clearing_fund_minimum": 0, "clearing_fund_share": 0}
    builders.parameters(cycle_times="08:30-15:30/30", **none)
    builders.install("live")
    for day in (TUESDAY, WEDNESDAY):
        builders.rate("TIIE28", day, "9")
    for key in SECURITIES:
        builders.security(key)
    for code in AGENTS:
        builders.credit(builders.agent(code), "contributions", AMPLE)
    builders.agent("NOCHE")
    builders.agent("TARDE")


def _trades(random, moment, first_folio, newcomer):
    return [
        {
            "trade_date": moment.date(),
            "time": min(moment, moment.replace(hour=15, minute=0)).time(),
            "folio": folio,
            "security": random.choice(SECURITIES),
            "seller": random.choice(AGENTS),
            "buyer": newcomer if newcomer and folio % 10 == 0 else random.choice(AGENTS),
            "quantity": random.randint(1, 900),
            "price": random.randint(49_000, 51_000) * 1000,
        }
        for folio in range(first_folio, first_folio + BATCH)
    ]


def _credit(day, code, owed, stamp):
    sender = agent_by_code(code)
    credit_advices(stamp, [Credit(f"{day}/{code}/{asset}", sender, asset, owed[asset]) for asset in owed])


def _advices(random, day, trades):
    """Each agent brings all that it sold and the price of all that it bought. A0 leaves it to 15:10."""
    for code in sorted({trade[side] for trade in trades for side in ("seller", "buyer")}):
        owed = Counter()
        for trade in trades:
            if trade["seller"] == code:
                owed[trade["security"]] += trade["quantity"]
            if trade["buyer"] == code:
                owed[CASH] += cost(trade["quantity"], trade["price"])
        moment = at(f"{day} 08:10") + timedelta(minutes=30 * (14 if code == "A0" else random.randrange(14)))
        yield Input(moment, "advices", len(owed), partial(_credit, day, code, owed))


def _deposit(code, stamp):
    deposits.credit_deposit(
        stamp, agent_by_code(code), "contributions", CASH, AMPLE * 100, key=f"deposit/{code}"
    )


def inputs(random):
    sent = [
        Input(at(f"{TUESDAY} 09:40"), "deposits", 1, partial(_deposit, "NOCHE")),
        Input(at(f"{TUESDAY} 10:50"), "deposits", 1, partial(_deposit, "TARDE")),
    ]
    newcomers = {(MONDAY, "15:40"): "NOCHE", (TUESDAY, "10:05"): "TARDE"}
    for day, due in ((MONDAY, TUESDAY), (TUESDAY, WEDNESDAY)):
        trades = []
        for hour in ("08:50", "10:05", "11:20", "12:50", "14:20", "15:40"):
            moment = at(f"{day} {hour}")
            batch = _trades(random, moment, len(trades) + 1, newcomers.get((day, hour)))
            sent.append(Input(moment, "trades", BATCH, partial(receive_trades, sheet=trade_sheet(*batch))))
            trades += batch
        sent += _advices(random, due, trades)
    return sorted(sent, key=lambda each: each.at)
