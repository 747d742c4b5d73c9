"""The marks' CPU time in storing trades, with the guards off and on, in a market of 3,000 securities.

    python -m benchmarks.marks [URL of an empty database]

A day of a million trades comes in 26 files. Then a feed adds batches whose two exchanges are out of step by
a second. One trade in 10,000 is at ten times its price.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from unittest.mock import patch

import django
import numpy as np

AGENTS, SECURITIES, DAYS = 30, 3000, {"off": date(2025, 3, 3), "on": date(2025, 3, 4)}
# How many batches, of how many trades, and the milliseconds that each spans.
PHASES = {"files": (26, 38_462, 800_000), "feed": (20, 1000, 200), "single": (100, 1, 50)}
OPENS = 30_600_000


def measure() -> None:
    from ccvportal.agents.models import Agent
    from ccvportal.common.clock import Stamp, instant
    from ccvportal.market.models import Security
    from ccvportal.market.prices import store_bars
    from ccvportal.replay.schema import create_tables
    from ccvportal.rulebook.models import ParameterValue
    from settlement.marks.tape import marking
    from settlement.trades.checking import CheckedTrades
    from settlement.trades.intake import store_trades

    create_tables()
    chance, eve, spent = np.random.default_rng(1), Stamp(instant(date(2025, 2, 28))), []
    agents = [
        Agent.objects.create(code=f"A{n}", kind="clearing", starts_on=eve.day).pk for n in range(AGENTS)
    ]
    listed = Security.objects.bulk_create(
        Security(key=f"1_S{n}_A", market="domestic") for n in range(SECURITIES)
    )
    ids, weights = [each.pk for each in listed], 1 / np.arange(1, SECURITIES + 1)
    store_bars(eve, [(pk, eve.day, *[50_000_000] * 4) for pk in ids])
    for name, value in (("mark_minimum_shares", "100"), ("mark_band", "0.15")):
        ParameterValue.objects.create(name=name, value=value, effective_from=DAYS["on"], set_at=eve.at)

    @contextmanager
    def timed(stamp: Stamp, trades: CheckedTrades, ids: np.ndarray) -> Iterator[None]:
        yield
        start = time.process_time()
        with marking(stamp, trades, ids):
            pass
        spent.append(time.process_time() - start)

    for guards, day in DAYS.items():
        now, folio = OPENS, 0
        for phase, (batches, size, span) in PHASES.items():
            spent.clear()
            for _batch in range(batches):
                exchange, folios = chance.integers(0, 2, size), np.arange(folio, folio := folio + size)
                prices = chance.integers(4900, 5100, size) * np.where(chance.random(size) < 1e-4, 10, 1)
                trades = CheckedTrades(
                    row=folios,
                    day=np.full(size, day.toordinal()),
                    exchange=exchange,
                    folio=folios,
                    millisecond=chance.integers(now, now := now + span, size) - 1000 * exchange,
                    security=chance.choice(ids, size, p=weights / weights.sum()),
                    seller=chance.choice(agents, size),
                    buyer=chance.choice(agents, size),
                    quantity=chance.choice([7, 100, 500], size),
                    price=prices * 10_000,
                    term=np.ones(size, np.int64),
                )
                with patch("settlement.trades.intake.marking", timed):
                    store_trades(Stamp(instant(day) + timedelta(milliseconds=now)), trades, phase)
            figures = f"{sum(spent):.2f} s in all, median {np.median(spent) * 1000:.1f} ms"
            print(f"{guards}, {phase}: {batches} of {size}: {figures}, longest {max(spent) * 1000:.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DJANGO_SETTINGS_MODULE"] = "ccvportal.settings"
        os.environ["CCV_DATA_DIR"] = folder
        os.environ["DATABASE_URL"] = sys.argv[1] if len(sys.argv) > 1 else f"sqlite:///{folder}/books.sqlite3"
        django.setup()
        measure()
