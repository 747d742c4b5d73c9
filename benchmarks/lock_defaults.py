"""The cases of ``benchmarks.lock`` in which the largest agent defaults."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import count

from benchmarks.lock_desk import SET_UP, TODAY, TRADES_SENT, Desk, as_file, price_of
from benchmarks.market_days import AGENTS, SECURITIES, TRADES

LARGEST, CLIENT = str(AGENTS[0]), "CLIENT"


def _trade_through_the_largest(desk: Desk) -> None:
    from ccvportal.agents.models import Agent
    from ccvportal.common import clock
    from tests import builders

    builders.agent(CLIENT, sponsors=[Agent.objects.get(code=code) for code in (LARGEST, AGENTS[2])])
    clock.simulate(clock.now() + timedelta(hours=1))

    def trade(folio: int) -> tuple[object, ...]:
        security, parties = 100 + folio % 2900, [CLIENT, AGENTS[3 + folio % 27]]
        sides = parties if folio % 7 % 2 else parties[::-1]
        return TODAY, "08:45:00", "BMV", folio, SECURITIES[security], *sides, 100, price_of(security)

    file = as_file(",".join(TRADES), map(trade, count(9 * 10**6)), TRADES_SENT)
    assert desk.post(desk.exchange, "feeds/trades/", **file)["new"] == TRADES_SENT


def default(desk: Desk) -> Iterator[str]:
    from ccvportal.agents.models import Agent
    from ccvportal.common import clock
    from guarantees.models import Default
    from settlement.defaults.estate import Estate
    from settlement.defaults.takeover import default_of

    _trade_through_the_largest(desk)
    yield SET_UP
    ask = partial(desk.post, desk.staff)
    for agent, kind in ((str(AGENTS[1]), "temporary"), (LARGEST, "definitive")):
        ask("suspensions/new/", agent=agent, kind=kind, reason="A benchmark")
    case = default_of(clock.stamp_now("benchmark"), Agent.objects.get(code=LARGEST))
    yield "A suspension, and the largest agent's default"
    ask(f"defaults/{case.folio}/move/", agent=CLIENT)
    yield "Moving its client's 100,000 trades"
    executions = [
        {
            "reference": row.security,
            "side": "buy" if row.to_trade > 0 else "sell",
            "security": row.security,
            "quantity": abs(row.to_trade),
            "amount": abs(row.to_trade) * (120 if row.to_trade > 0 else 10),
        }
        for row in Estate.of(clock.today(), case).not_closed_out
    ]
    ask(f"defaults/{case.folio}/executions/file/", close_outs=executions)
    ask(f"defaults/{case.folio}/advance/", amount="1000000")
    yield "Its executions, and an advance of cash"
    loss = Estate.of(clock.today(), case).plan.to_meet
    ask(f"defaults/{case.folio}/waterfall/", loss=f"{loss // 100}.{loss % 100:02}")
    assert loss
    assert Default.objects.get().applied_at
    yield "Its waterfall"
