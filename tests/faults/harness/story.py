"""What the market sends from Monday to Wednesday. Every agent means to do everything on time.

NOCHE is called at Monday's close, for 10:00 on Tuesday; TARDE at 10:30 on Tuesday, for 11:00. A1 owes a
filing whose last day is Tuesday. Ten minutes after each of Tuesday's cycles, something comes by every way in.
"""

from collections import Counter
from datetime import date, datetime, timedelta
from random import Random
from typing import NamedTuple

from ccvportal.access.tokens import issue_token
from ccvportal.agents.members import agent_by_code
from ccvportal.common.models import User
from ccvportal.common.money import CASH, cost, to_centavos
from ccvportal.custody.accounts.own import register_own_account
from ccvportal.discipline.surveillance.duties import FilingKind
from ccvportal.discipline.surveillance.filings import open_filing
from ccvportal.registry.member_file import Numbers, notify_accounts
from ccvportal.rulebook.models import ParameterValue
from ccvportal.stand_ins.exchange.trades import Trade
from tests import builders
from tests.builders import at
from tests.small_market import SPARSE, TUESDAY, WEDNESDAY
from tests.week.harness.market import FEEDS, OWN, STAFF, Member

AGENTS = [f"A{number}" for number in range(8)]
# NOCHE's purchases are swept at each close, and leave through the folder.
MEMBERS = {
    code: Member(code, folio, sweep=code == "NOCHE")
    for folio, code in enumerate([*AGENTS, "NOCHE", "TARDE"], 1)
}
SECURITIES = [f"1_S{number}_A" for number in range(20)]
AMPLE = to_centavos(500_000_000)
TRADES_A_DAY = 2400
CYCLES = [at(f"{TUESDAY} 08:30") + timedelta(minutes=30 * number) for number in range(15)]
AFTER_A_CYCLE = timedelta(minutes=10)
FILING, FILER = "A1-507.I-1", "a1-ops"
# Each way in, by the process that takes it.
HTTP, FIX, FOLDER = WAYS = ("web", "fix", "general")


class Payment(NamedTuple):
    reference: str
    agent: str
    purpose: str
    asset: str
    amount: int


class Input(NamedTuple):
    """Trades or payments that travel together."""

    at: datetime
    way: str
    rows: list

    @property
    def kind(self):
        return "trades" if isinstance(self.rows[0], Trade) else "payments"


def open_market():
    """Returns each user's token."""
    stamp = builders.stamp("07:00")
    none = {"minimum_contribution": 0, "clearing_fund_minimum": 0, "clearing_fund_share": 0}
    builders.parameters(depository_link="confirmed", **SPARSE, **none)
    # The days before and after the faults need few steps.
    busy = {"cycle_times": "08:30-15:30/30", "determination_times": "09:30-15:30/60"}
    for day, hours in ((TUESDAY, busy), (WEDNESDAY, SPARSE)):
        for name, value in hours.items():
            origin = {"source": "test", "author": "test", "set_at": stamp.at}
            ParameterValue.objects.create(name=name, value=value, effective_from=day, **origin)
        builders.rate("TIIE28", day, "9")
    builders.install("live")
    for key in SECURITIES:
        builders.security(key)
    for purpose, numbers in OWN.items():
        register_own_account(stamp, purpose, *numbers)
    for member in MEMBERS.values():
        numbers = Numbers("80", f"{member.folio:03}", member.account(CASH), member.account(""))
        notify_accounts(stamp, builders.agent(member.code, sweep=member.sweep), numbers, stamp.day)
    # Article 507 gives five business days.
    open_filing(stamp, agent_by_code("A1"), FilingKind.OFFICES, date(2025, 2, 25))
    builders.user(FILER, "operator", agent=agent_by_code("A1"))
    for name in (*STAFF, "forgetful"):
        builders.user(name, "operations")
    for name, (role, exchange) in FEEDS.items():
        User.objects.filter(pk=builders.user(name, role).pk).update(exchange=exchange)
    return {user.username: issue_token(stamp.actor, user, "the faults") for user in User.objects.all()}


def _trades(random, moment, folios, newcomer):
    return [
        Trade(
            at=min(moment, moment.replace(hour=15, minute=0)),
            folio=folio,
            security=random.choice(SECURITIES[:4] if newcomer and folio % 4 == 0 else SECURITIES),
            seller=random.choice(AGENTS),
            buyer=newcomer if newcomer and folio % 4 == 0 else random.choice(AGENTS),
            quantity=random.randint(1, 900),
            price=random.randint(49_000, 51_000) * 1000,
        )
        for folio in folios
    ]


def _day_of_trades(random, moments, newcomers):
    """Half are the BMV's, over FIX, and half BIVA's, over HTTP."""
    size = TRADES_A_DAY // len(moments) // 2
    for number, (moment, way) in enumerate((moment, way) for moment in moments for way in (FIX, HTTP)):
        folios = range(1 + number * size, 1 + (number + 1) * size)
        yield Input(moment, way, _trades(random, moment, folios, newcomers.get(moment)))


def _owed(day, trades):
    """Each agent brings all that it sold and the price of all that it bought."""
    owed = {code: Counter() for code in MEMBERS}
    for trade in (trade for each in trades for trade in each.rows):
        owed[trade.seller][trade.security] += trade.quantity
        owed[trade.buyer][CASH] += cost(trade.quantity, trade.price)
    return {
        code: [
            Payment(f"{code}-{day[-2:]}-{number}", code, "settlement", asset, amount)
            for number, (asset, amount) in enumerate(assets.items())
        ]
        for code, assets in owed.items()
        if assets
    }


def _deposit(moment, way, code, amount):
    return Input(moment, way, [Payment(f"{code}-{moment:%d-%H%M}", code, "contributions", CASH, amount)])


def inputs(number):
    random, rounds = Random(number), [cycle + AFTER_A_CYCLE for cycle in CYCLES]
    monday = list(_day_of_trades(random, [at("10:10"), at("15:40")], {at("15:40"): "NOCHE"}))
    tuesday = list(_day_of_trades(random, rounds, {at(f"{TUESDAY} 10:10"): "TARDE"}))
    sent = [*monday, *tuesday]

    ample = [Payment(f"{code}-START", code, "contributions", CASH, AMPLE) for code in AGENTS]
    sent.append(Input(at("08:10"), HTTP, ample))
    ways = random.sample([HTTP, FOLDER], 2)
    sent.append(_deposit(at(f"{TUESDAY} 09:40"), ways[0], "NOCHE", AMPLE))
    sent.append(_deposit(at(f"{TUESDAY} 10:50"), ways[1], "TARDE", AMPLE))

    # A0 pays through the folder, little by little until just before the last cycle.
    owed, in_time = _owed(TUESDAY, monday), rounds[:-1]
    slowly = owed.pop("A0")
    sent += [Input(moment, FOLDER, slowly[place :: len(in_time)]) for place, moment in enumerate(in_time)]
    sent.append(_deposit(rounds[-1], FOLDER, "A0", 100_00))
    sent += [Input(random.choice(in_time), HTTP, payments) for payments in owed.values()]
    everything = [payment for payments in _owed(WEDNESDAY, tuesday).values() for payment in payments]
    # If an outage left some of NOCHE's purchases open on Tuesday, the close swept out the cash for them.
    everything += [payment._replace(reference="NOCHE-AGAIN") for payment in owed["NOCHE"]]
    sent.append(Input(at(f"{WEDNESDAY} 08:10"), HTTP, everything))
    return sorted(sent, key=lambda each: each.at)


def top_ups():
    """Eight deposits that nothing depends on, so that they may come at any time on Tuesday."""
    return [_deposit(at(f"{TUESDAY} 07:00"), HTTP, code, 1_000_01) for code in AGENTS]
