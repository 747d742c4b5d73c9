"""A clearing house's bad days through ``ccv replay``, each against the happy day that it is made from.

    python -m benchmarks.bad_days NAME FOLDER TRADES

writes one day's folder. Each day rewrites the inputs of ``market_days``, and has a check that reads in the
reports that the bad thing happened, and that the market got over it.
"""

import csv
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import volume
from benchmarks.market_days import AGENTS, FIRST_DAY, SECURITIES, day, write_days

LARGEST = str(AGENTS[0])
HISTORY_DAYS = 500
# More than any agent's purchases come to.
PLENTY = "5000000000.00"
COVERED_AT = f"{day(1)} 09:45"

Record = dict[str, str]


def _read(path: Path) -> list[Record]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _report(folder: Path, name: str) -> list[Record]:
    return _read(folder / "out" / f"{name}.csv")


def _add_events(folder: Path, rows: Iterable[Sequence[object]]) -> None:
    with (folder / "events.csv").open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _drop_events(folder: Path, agent: str, *actions: str) -> None:
    header, *lines = (path := folder / "events.csv").read_text().splitlines(keepends=True)
    dropped = {(action, agent) for action in actions}
    path.write_text(header + "".join(line for line in lines if tuple(line.split(",")[1:3]) not in dropped))


def _require(holds: object, what: str) -> None:
    if not holds:
        raise SystemExit(f"The reports do not show that {what}.")


def _require_settled(folder: Path, on: str) -> None:
    _require(all(row["date"] < on for row in _report(folder, "open")), f"nothing was open after {on}")
    _require({row["status"] for row in _report(folder, "trades")} == {"registered"}, "every trade registered")


def short_of_margin(folder: Path) -> None:
    """The largest agent has no contributions until a quarter of an hour before its last deadline."""
    _drop_events(folder, LARGEST, "deposit", "deposit_clearing_fund")
    least_share = (f"{day(0)} 08:00", "deposit_clearing_fund", LARGEST, "", "", "1000000.00", "")
    _add_events(folder, [least_share, (COVERED_AT, "deposit", LARGEST, "", "", PLENTY, "")])


def check_short_of_margin(folder: Path) -> None:
    suspensions = [(row["agent"], row["from"], row["to"]) for row in _report(folder, "suspensions")]
    _require(suspensions == [(LARGEST, f"{day(0)} 10:00", COVERED_AT)], f"{LARGEST} was suspended all day")
    (close,) = (
        row for row in _report(folder, "requirements") if (row["date"], row["agent"]) == (day(0), LARGEST)
    )
    _require(Decimal(close["ordinary"]) > Decimal(close["contributions"]) == 0, "its trades had no margin")
    _require_settled(folder, day(1))


def check_pending(folder: Path, url: str) -> None:
    """Replay the short day again, and stop it before the deposit. A finished day shows no trade pending."""
    volume.replay(folder, url, f"{day(1)} 09:44", settled=False)
    trades = _read(folder / "trades.csv")
    own = {trade["folio"] for trade in trades if LARGEST in (trade["seller"], trade["buyer"])}
    pending = {
        row["folio"] for row in _report(folder, "trades") if row["status"] == "pending_without_guarantee"
    }
    _require(
        own and pending == own, f"the trades of {LARGEST}, and no others, were pending until the deposit"
    )


def _held_sales(folder: Path) -> list[Record]:
    """Half of the day's trades, evenly spread. A cross cannot be held."""
    trades = _read(folder / "trades.csv")
    sales = [trade for trade in trades if trade["seller"] != trade["buyer"]]
    return [sales[place] for place in np.linspace(0, len(sales) - 1, len(trades) // 2).astype(int)]


def half_held(folder: Path) -> None:
    """Sales are held on the hour after they are made, fail when due, and are released the next morning.

    Every agent then brings cash for its purchases, and the shares of all its sales.
    """
    held, sold = _held_sales(folder), Counter[tuple[str, str]]()
    for trade in _read(folder / "trades.csv"):
        sold[trade["seller"], trade["security"]] += int(trade["quantity"])
    for sale in held:
        sale["hour"] = f"{int(sale['time'][:2]) + 1:02}:00"
    morning = f"{day(2)} 08:20"
    _add_events(
        folder,
        [
            *((f"{day(0)} {one['hour']}", "hold", one["seller"], "", "", "", one["folio"]) for one in held),
            *((morning, "release", one["seller"], "", "", "", one["folio"]) for one in held),
            *((morning, "pay_in", agent, "", "", PLENTY, "") for agent in AGENTS),
            *((morning, "deliver", *key, shares, "", "") for key, shares in sold.items()),
        ],
    )


def check_half_held(folder: Path) -> None:
    shares = sum(int(sale["quantity"]) for sale in _held_sales(folder))
    held = sum(int(row["held"]) for row in _report(folder, "open") if row["date"] == day(1))
    _require(held == shares, f"{shares:,} shares were held at the close of their due date")
    late = {(row["agent"], row["security"]) for row in _report(folder, "penalties") if row["role"] == "late"}
    sellers = {(sale["seller"], sale["security"]) for sale in _held_sales(folder)}
    _require(late >= sellers, "every held sale paid a penalty")
    _require_settled(folder, day(2))


def _nets(folder: Path, agent: str) -> dict[str, tuple[int, Decimal]]:
    """The shares of each security that the agent bought less those that it sold, and its last price."""
    shares, prices = Counter[str](), {}
    for trade in _read(folder / "trades.csv"):
        sign = (trade["buyer"] == agent) - (trade["seller"] == agent)
        shares[trade["security"]] += sign * int(trade["quantity"])
        prices[trade["security"]] = Decimal(trade["price"])
    return {security: (net, prices[security]) for security, net in shares.items() if net}


def default(folder: Path) -> None:
    """The largest agent brings neither cash nor shares, and is in default when its cash is a day late.

    The broker closes out each of its nets at a loss of 5%. The others settle on the day after the waterfall.
    """
    _drop_events(folder, LARGEST, "pay_in", "deliver")
    # Its account is not swept, so the little that its price differences buy stays to be closed out.
    agents = (f"{code},{code},clearing,{'no' if code == LARGEST else 'yes'}\n" for code in AGENTS)
    (folder / "agents.csv").write_text("code,name,kind,sweep\n" + "".join(agents))
    at = f"{day(2)} 16:10"
    executions = [
        (
            at,
            "close_out",
            LARGEST,
            security,
            -net,
            f"{abs(net) * price * (95 if net > 0 else 105) / 100:.2f}",
            "",
        )
        for security, (net, price) in _nets(folder, LARGEST).items()
    ]
    mornings = [f"{day(number)} 08:05" for number in (1, 2, 3)]
    cash = [(morning, "pay_in", agent, "", "", PLENTY, "") for morning in mornings for agent in AGENTS[1:]]
    _add_events(folder, [*cash, *executions, (at, "apply_waterfall", LARGEST, "", "", "", "")])


def check_default(folder: Path) -> None:
    suspensions = [(row["agent"], row["kind"]) for row in _report(folder, "suspensions")]
    _require(suspensions == [(LARGEST, "definitive")], f"{LARGEST} alone was suspended definitively")
    drawn = sum(Decimal(row["amount"]) for row in _report(folder, "waterfall"))
    slippage = sum(abs(net) * price for net, price in _nets(folder, LARGEST).values()) * Decimal("0.04")
    _require(drawn > slippage, "the waterfall met the loss of the close-outs")
    _require_settled(folder, day(3))


def write_prices(path: Path) -> None:
    """Whole bars with volumes, day after day: a random walk that ends where each security trades."""
    chance = np.random.default_rng(500)
    shape = (HISTORY_DAYS, len(SECURITIES))
    walks = np.cumprod(1 + chance.normal(0, 0.02, shape), axis=0)
    closes = (1000 + np.arange(len(SECURITIES)) * 37 % 20_000) * walks / walks[-1]
    with path.open("w", encoding="utf-8") as file:
        file.write("date,security,open,high,low,close,volume\n")
        for date, close in zip(np.busday_offset(FIRST_DAY, np.arange(-HISTORY_DAYS, 0)), closes, strict=True):
            opening, spread = (
                close * chance.uniform(0.99, 1.01, len(close)),
                chance.uniform(1, 1.01, len(close)),
            )
            bar = (opening, np.maximum(opening, close) * spread, np.minimum(opening, close) / spread, close)
            volumes = chance.lognormal(9, 2, len(close)).astype(np.int64)
            rows = zip(SECURITIES.tolist(), *(np.array(bar) / 100).tolist(), volumes.tolist(), strict=True)
            line = f"{date},{{}},{{:.2f}},{{:.2f}},{{:.2f}},{{:.2f}},{{}}\n".format
            file.writelines(line(*row) for row in rows)


def with_history(folder: Path) -> None:
    write_prices(folder / "prices.csv")


def check_with_history(folder: Path) -> None:
    """With no history, margin is a quarter of every net. With it, a portfolio's risk is far less."""
    (close,) = (
        row for row in _report(folder, "requirements") if (row["date"], row["agent"]) == (day(0), LARGEST)
    )
    flat = sum(abs(net) * price for net, price in _nets(folder, LARGEST).values()) / 4
    _require(0 < Decimal(close["ordinary"]) < flat / 2, "margin was worked out from the history")
    _require_settled(folder, day(1))


class BadDay(NamedTuple):
    spoil: Callable[[Path], None]
    check: Callable[[Path], None]
    # The business day on which the market has got over it, counting the trades' as 0.
    last_day: int

    @property
    def until(self) -> str:
        return f"{day(self.last_day)} 17:00"

    def write(self, folder: Path, trades: int) -> None:
        write_days(folder, trades)
        self.spoil(folder)

    def replay(self, folder: Path, url: str) -> volume.Replayed:
        replayed = volume.replay(folder, url, self.until, settled=False)
        self.check(folder)
        return replayed


BAD_DAYS = {
    "short": BadDay(short_of_margin, check_short_of_margin, 1),
    "held": BadDay(half_held, check_half_held, 2),
    "default": BadDay(default, check_default, 3),
    "history": BadDay(with_history, check_with_history, 1),
}

if __name__ == "__main__":
    BAD_DAYS[sys.argv[1]].write(Path(sys.argv[2]), int(sys.argv[3]))
