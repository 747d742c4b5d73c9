"""A seeded market in which anything may happen, driven through the replay's actions."""

import random
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from ccvportal.agents.models import Suspension
from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from ccvportal.replay import events
from ccvportal.replay.actions import Event
from settlement.defaults.estate import Estate
from settlement.defaults.takeover import default_of
from settlement.models import Trade
from tests import builders
from tests.small_market import Market

CLEARING = ("ALFA", "BETA", "GAMA", "DELTA")
AGENTS = (*CLEARING, "NOVA", "LUNA")
SECURITIES = ("1_UNO_A", "1_DOS_A", "1_TRES_A")
ROUNDS = {"determination_times": "09:30,12:30", "cycle_times": "08:30,12:00,15:30"}


class RandomMarket(Market):
    """Some agents are thinly margined and some funds empty, so calls, fails and defaults all happen."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        fund = pick.choice([0, 500])
        super().__init__(securities=SECURITIES, clearing_fund_minimum=fund, **ROUNDS)
        for code in AGENTS:
            sponsors = [] if code in CLEARING else pick.sample(CLEARING, pick.randint(1, 2))
            margin, limit = pick.choice([300, 3_000, 100_000, 100_000]), pick.choice([0, 1_000, 50_000])
            self.add(code, *sponsors, margin=margin, limit=limit, sweep=pick.random() < 0.5)
            builders.credit(code, "clearing_fund", fund if code in CLEARING else 0)
        self.securities = Security.objects.in_bulk(field_name="key")
        for security in self.securities.values():
            for day in range(40):
                prices = [pick.randint(900, 1100) / Decimal(100) for _price in range(4)]
                on = clock.today() + timedelta(day)
                builders.bar(security, on.isoformat(), prices[0], max(prices), min(prices), prices[1])
        self.done = Counter()

    def act(self, action, code=None, security=None, quantity=None, amount=None, reference=None):
        """Returns whether the rules allowed it."""
        cells = (
            code and self[code],
            self.securities.get(security),
            quantity,
            amount and Decimal(amount),
            reference,
        )
        allowed = not events.apply([Event(self.stamp, next(self._numbers), action, *cells)])
        self.done[action] += allowed
        return allowed

    def _trade(self):
        pick = self.random
        terms = {"term": pick.choice([None, None, None, 0, 2]), "exchange": pick.choice(["BMV", "BIVA"])}
        price = Decimal(pick.randint(9_000, 11_000)) / 1000
        self.trade(*pick.choices(AGENTS, k=2), pick.randint(1, 120), price, pick.choice(SECURITIES), **terms)

    def _instruct(self):
        pick = self.random
        if sales := list(Trade.objects.select_related("seller__agent").order_by("-id")[:12]):
            sale, action = pick.choice(sales), pick.choice(["hold", "hold", "release", "early_delivery"])
            quantity = None if action == "early_delivery" else pick.choice([None, pick.randint(1, 60)])
            self.act(action, sale.seller.agent.code, quantity=quantity, reference=sale.key)

    def _move(self):
        pick = self.random
        code, security = pick.choice(AGENTS), pick.choice(SECURITIES)
        pesos, shares = Decimal(pick.randint(1, 300_000)) / 100, pick.randint(1, 200)
        match pick.choice(["pay_in", "pay_in", "deliver", "deliver", "deliver", "other"]):
            case "pay_in":
                self.act("pay_in", code, amount=pesos)
            case "deliver":
                self.act("deliver", code, security, shares)
            case _:
                action, cells = pick.choice(
                    [
                        *((name, (code, None, None, pesos)) for name in ("deposit", "withdraw", "pay_out")),
                        *((name, (None, None, None, pesos / 100)) for name in ("fund_pool", "fund_reserve")),
                        ("pay_out", (code, security, shares)),
                        ("loan_offer", (code, security, shares, 5)),
                    ]
                )
                self.act(action, *cells)

    def stir(self, *, trading):
        """A few inputs at this instant."""
        for _input in range(self.random.randint(0, 3)):
            self.random.choice([self._move, self._instruct, *[self._trade] * trading])()

    def close_out_defaulters(self):
        """What staff would do each day: trade out of every defaulter's positions, and apply the waterfall."""
        for suspension in Suspension.objects.filter(kind="definitive", ended_at=None).order_by("id"):
            code = suspension.agent.code
            with suppress(Refusal):  # A clearing agent answers for it.
                for position in Estate.of(self.stamp.day, default_of(self.stamp, self[code])).not_closed_out:
                    pesos = abs(position.to_trade) * self.random.randint(7, 13)
                    assert self.act("close_out", code, position.security, position.to_trade, pesos)
            self.act("apply_waterfall", code)
