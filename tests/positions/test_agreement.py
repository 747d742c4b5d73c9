"""On a small random market, every page shows the same figures, and netting does what was forecast."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from settlement.cycles.holds import hold, release
from settlement.cycles.netting import net_at_opening
from settlement.positions import forecast
from settlement.positions.obligations import netted_obligations
from tests.api_rows import rows
from tests.builders import user
from tests.clients import api
from tests.environment import soak
from tests.small_market import ACME, THURSDAY, TUESDAY, WEDNESDAY

AGENTS = ("ALFA", "BETA", "GAMA", "NIETO")
SECURITIES = (ACME, "1_DOS_A")


def play(market, chance, sales):
    """Trades, crosses among them, with some held or released, and not enough shares or cash for all."""
    for _trade in range(12):
        seller, buyer = chance.choice(AGENTS), chance.choice(AGENTS)
        terms = chance.randint(1, 200), f"10.{chance.randrange(1000):03}", chance.choice(SECURITIES)
        sale = market.trade(seller, buyer, *terms, term=chance.choice((0, 1, 1, 2)))
        if seller != buyer and chance.random() < 0.3:
            hold(market.stamp, sale, chance.choice((None, chance.randint(1, sale.quantity))))
            sales.append(sale)
    for sale in chance.sample(sales, len(sales) // 3):
        with suppress(Refusal):
            release(market.stamp, sale)
    for code in AGENTS:
        market.deliver(code, chance.randint(1, 150), chance.choice(SECURITIES))
        market.pay_in(code, chance.randint(1, 1500))


def assert_pages_agree(clients, staff):
    day = clock.today().isoformat()
    console = {
        agent: (Decimal(to_pay), Decimal(to_collect))
        for agent, to_pay, to_collect in rows(staff, "console/open/", "agent", "to_pay", "to_collect")
    }
    assert Decimal(staff.get("/api/v1/console/").json()["to_pay"]) == sum(pay for pay, _ in console.values())
    for code, client in clients.items():
        today = client.get("/api/v1/today/").json()
        answers_for = [
            console.get(each, (0, 0)) for each in (("ALFA", "NIETO") if code == "ALFA" else (code,))
        ]
        to_pay, to_collect = (sum(column) for column in zip(*answers_for, strict=True))
        assert (Decimal(today["to_pay"]), Decimal(today["to_collect"])) == (to_pay, to_collect)
        cash, shares = Counter(), Counter()
        for due, security, to_deliver, amount in rows(
            client, "positions/?limit=1000", "due", "security", "to_deliver", "cash"
        ):
            cash[max(due, day)] += Decimal(amount)
            shares[security] += to_deliver if due <= day else 0
        assert cash == Counter(
            {day: to_collect - to_pay} | {row["due"]: Decimal(row["net"]) for row in today["coming"]}
        )
        assert +shares == {row["security"]: row["to_deliver"] for row in today["deliveries"]}


def sums(obligations):
    """Netting may divide the same shares among runs in another way, so they are compared in sum."""
    found = Counter()
    for each in obligations:
        for name in ("shares", "cash", "held"):
            found[each.account, each.security, each.due, each.side, name] += getattr(each, name)
    return found


@pytest.mark.slow
@pytest.mark.article("336", "338", "339", "349")
@pytest.mark.parametrize(("seed", "remembered"), [soak(1, False), soak(2, False), (3, True)])
def test_pages_agree_and_netting_does_what_was_forecast(market, monkeypatch, seed, remembered):
    if remembered:
        monkeypatch.setattr(forecast, "MANY_TRADES", 0)
        monkeypatch.setattr(forecast, "_remembered", {})
    market.add("NIETO", "ALFA")
    clients = {code: api(user(code.lower(), "viewer", agent=market[code])) for code in AGENTS}
    staff, chance, sales = api(user("oscar", "operations")), Random(seed), []

    def check(net):
        assert_pages_agree(clients, staff)
        foreseen = forecast.open_obligations(until=clock.today())
        assert sums(foreseen) != sums(netted_obligations())
        net()
        assert sums(foreseen) == sums(netted_obligations())
        assert_pages_agree(clients, staff)

    for day, next_day in (("2025-03-03", TUESDAY), (TUESDAY, WEDNESDAY), (WEDNESDAY, THURSDAY)):
        market.run(f"{day} 09:00")
        play(market, chance, sales)
        assert_pages_agree(clients, staff)
        market.run(f"{day} 09:30")
        # This is the netting that begins a cycle, run alone so that nothing settles before the comparison.
        check(lambda: net_at_opening(market.stamp))
        market.run(f"{next_day} 07:30")
        check(lambda opening=f"{next_day} 08:00": market.run(opening))
