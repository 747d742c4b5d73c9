"""10,000 holds, releases and executions, each from a file through the API. Each line is a name and seconds.

    python -m benchmarks.instructions [URL of an empty database]

The market is that of ``benchmarks.allocations``. The sales are released after netting, and then their broker
defaults. The time of the lock runs until the transaction has been committed.
"""

from typing import Any

from benchmarks.allocations import DAY, SECURITIES, as_file, busy_market, run, timed
from benchmarks.lock import stretches

ROWS = 10_000


def measure() -> None:
    from ccvportal.agents.suspensions import suspend
    from ccvportal.allocations.rules import SALE
    from ccvportal.allocations.sides import own_sides
    from settlement.defaults.takeover import default_of
    from tests import builders
    from tests.clients import api

    market = busy_market()
    agent = market["ALFA"]
    broker, desk = api(builders.user("ana", "operator", agent=agent)), api(builders.user("luis", "risk"))

    def send(name: str, client: Any, path: str, rows: list[dict[str, Any]]) -> None:
        with stretches() as seconds:
            answer = timed(name, lambda: client.post(f"/api/v1/{path}", **as_file(rows)))
        print(f"{name}_lock_held {max(seconds):.2f}")
        assert answer.json()["result"]["unchanged" if name.endswith("again") else "done"] == ROWS

    sales = [{"folio": side.folio} for side in own_sides(agent, [DAY]) if side.side == SALE][:ROWS]
    send("holds", broker, "trades/holds/", sales)
    timed("netting", lambda: market.run("2025-03-04 08:10"))
    send("holds_again", broker, "trades/holds/", sales)
    send("releases", broker, "trades/releases/", sales)
    suspend(market.stamp, agent, "definitive", "decision")
    path = f"defaults/{default_of(market.stamp, agent).folio}/executions/file/"
    executions = [
        {"reference": n, "side": "sell", "security": f"1_S{n % SECURITIES}_A", "quantity": 1, "amount": 50}
        for n in range(ROWS)
    ]
    send("executions", desk, path, executions)
    send("executions_again", desk, path, executions)


if __name__ == "__main__":
    run(measure)
