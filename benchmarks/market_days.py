"""Writes a replay's folder: business days of trades among 30 agents in 3,000 securities, skewed to a few.

    python -m benchmarks.market_days FOLDER TRADES_A_DAY [DAYS]

Agents pay in only their net cash. One sale in fifty is delivered at 11:05, the rest before any cycle.
"""

import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

AGENTS = np.array([f"A{number:02}" for number in range(30)])
SECURITIES = np.array([f"1_S{number:04}_A" for number in range(3000)])
# A Monday with no holiday, month's end or filing in the weeks after it.
FIRST_DAY = np.datetime64("2025-06-02")
OPENING, SESSION_SECONDS = np.datetime64("2025-01-01T08:30:00"), 23_400
TRADES = ("trade_date", "time", "exchange", "folio", "security", "seller", "buyer", "quantity", "price")
EVENTS = ("at", "action", "agent", "security", "quantity", "amount", "reference")


def day(number: int) -> str:
    return str(np.busday_offset(FIRST_DAY, number))


def _skewed(chance: np.random.Generator, choices: int, count: int) -> np.ndarray:
    """The k-th is chosen in proportion to 1/k."""
    weights = 1 / np.arange(1, choices + 1)
    return chance.choice(choices, count, p=weights / weights.sum())


def _write(path: Path, rows: Iterable[Sequence[object]], mode: str = "w") -> None:
    with path.open(mode, encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _advices(due: str, shares: np.ndarray, cash: np.ndarray) -> Iterator[Sequence[object]]:
    for agent in np.flatnonzero(cash < 0):
        yield f"{due} 08:05", "pay_in", AGENTS[agent], "", "", f"{-cash[agent] / 100:.2f}", ""
    for place, (agent, security) in enumerate(np.argwhere(shares < 0)):
        at = f"{due} {'08:10' if place % 50 else '11:05'}"
        yield at, "deliver", AGENTS[agent], SECURITIES[security], -shares[agent, security], "", ""


def _append_day(folder: Path, number: int, count: int) -> None:
    chance = np.random.default_rng(number)
    security = _skewed(chance, len(SECURITIES), count)
    seller, buyer = (_skewed(chance, len(AGENTS), count) for _side in range(2))
    quantity = chance.integers(1, 50, count) * 10
    centavos = ((1000 + security * 37 % 20_000) * chance.uniform(0.99, 1.01, count)).astype(np.int64)
    times = np.datetime_as_string(OPENING + np.sort(chance.integers(0, SESSION_SECONDS, count)))
    columns = [
        [day(number)] * count,
        [moment[11:] for moment in times.tolist()],
        np.where(chance.random(count) < 0.2, "BIVA", "BMV").tolist(),
        range(1, count + 1),
        *(names.tolist() for names in (SECURITIES[security], AGENTS[seller], AGENTS[buyer], quantity)),
        [f"{price / 100:.2f}" for price in centavos.tolist()],
    ]
    _write(folder / "trades.csv", zip(*columns, strict=True), "a")
    shares, cash = np.zeros((len(AGENTS), len(SECURITIES)), np.int64), np.zeros(len(AGENTS), np.int64)
    for agents, sign in ((buyer, 1), (seller, -1)):
        np.add.at(shares, (agents, security), sign * quantity)
        np.add.at(cash, agents, -sign * quantity * centavos)
    _write(folder / "events.csv", _advices(day(number + 1), shares, cash), "a")


def write_days(folder: Path, count: int, days: int = 1) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _write(folder / "agents.csv", [("code", "name", "kind"), *((code, code, "clearing") for code in AGENTS)])
    _write(folder / "securities.csv", [("security", "market"), *((key, "domestic") for key in SECURITIES)])
    _write(folder / "rates.csv", [("date", "rate", "value"), (day(0), "TIIE28", "8.75")])
    _write(folder / "trades.csv", [TRADES])
    funds = ("deposit", "deposit_clearing_fund")
    deposits = [
        (f"{day(0)} 08:00", fund, code, "", "", "5000000000.00", "") for code in AGENTS for fund in funds
    ]
    _write(folder / "events.csv", [EVENTS, *deposits])
    for number in range(days):
        _append_day(folder, number, count)


if __name__ == "__main__":
    write_days(Path(sys.argv[1]), *map(int, sys.argv[2:]))
