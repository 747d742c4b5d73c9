"""Makes things happen in a market, for ``page_updates``: it reads a kind from each line, and answers in JSON.

The answer has the moment from which the delay counts, and the text that a page will then show. With no text,
the page is one that nothing else changes.
"""

import json
import sys
import time
from collections.abc import Callable
from itertools import count

import django

django.setup()

from benchmarks.market_days import AGENTS, SECURITIES  # noqa: E402
from ccvportal.agents.models import Agent  # noqa: E402
from ccvportal.common import clock  # noqa: E402
from ccvportal.common.lock import books_lock  # noqa: E402
from ccvportal.files.sheet import Sheet  # noqa: E402
from ccvportal.market.models import Rate  # noqa: E402
from ccvportal.market.rates import store_rates  # noqa: E402
from ccvportal.operations.timetable.scheduler import run_next  # noqa: E402
from guarantees.calls.charges import NewCharge, raise_charges  # noqa: E402
from guarantees.collateral.maturities import CAPITAL  # noqa: E402
from guarantees.models import Call  # noqa: E402
from settlement.registration.extra_determinations import determine_now  # noqa: E402
from settlement.trades.intake import receive_trades  # noqa: E402

_numbers = count(1)


def _trade(quantity: int, centavos: int) -> None:
    """In the security that the feed trades least."""
    now = clock.local(clock.now())
    row = {
        "trade_date": now.date(),
        "time": now.time(),
        "exchange": "BIVA",
        "folio": next(_numbers),
        "term": None,
    }
    row |= {"security": str(SECURITIES[-1]), "seller": str(AGENTS[0]), "buyer": str(AGENTS[1])}
    row |= {"quantity": quantity, "price": centavos * 10_000}
    receive_trades(clock.stamp_now("benchmark"), Sheet("one.csv", {k: [v] for k, v in row.items()}, [2]))


def trade() -> str:
    _trade(quantity := 7000 + next(_numbers), 11_963)
    return f"{quantity:,}"


def mark() -> str:
    _trade(1000, centavos := 11_963 + next(_numbers))
    return f"{centavos / 100:.2f}"


def step() -> str:
    if not run_next():
        raise SystemExit("No step is due.")
    return ""


def determination() -> str:
    determine_now(clock.stamp_now("benchmark"))
    return ""


def rate() -> str:
    """A change by staff to the whole market."""
    stamp, hundredths = clock.stamp_now("benchmark"), 800 + next(_numbers)
    store_rates(stamp, [(Rate.Name.TIIE28, stamp.day, hundredths * 10_000)])
    return f"{hundredths / 100:.2f}"


def charge() -> str:
    """Its audit entry names no agent, and it makes no posting and sends no notice."""
    centavos, agent = 43_200 + next(_numbers), Agent.objects.get(code=AGENTS[0])
    new = NewCharge(f"benchmark/{centavos}", Call.Concept.PENALTY, agent, CAPITAL, centavos)
    with books_lock():
        raise_charges(clock.stamp_now("benchmark"), [new])
    return f"${centavos / 100:.2f}"


KINDS: dict[str, Callable[[], str]] = {
    each.__name__: each for each in (trade, mark, step, determination, rate, charge)
}

if __name__ == "__main__":
    # The steps of 15:15 and 15:30 are now due, and none will move the clock, which every page follows.
    with books_lock():
        clock.simulate(clock.local(clock.now()).replace(hour=15, minute=30))
    print(flush=True)
    for line in sys.stdin:
        text = KINDS[line.strip()]()
        print(json.dumps({"committed": time.monotonic(), "text": text}), flush=True)
