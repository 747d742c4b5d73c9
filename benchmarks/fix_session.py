"""One FIX session into PostgreSQL, from sending a report to reading its acknowledgement.

The exchange is the stand-in, in this process, so on two cores it competes with ``ccv fix`` and the database.
"""

import os
import resource
from pathlib import Path
from statistics import quantiles
from typing import NamedTuple

import django
import psycopg

from tests.fix.installation import install
from tests.fix.sockets import Service

PACE, PACED, FLAT_OUT = 500, 15_000, 200_000


class Measured(NamedTuple):
    per_second: float
    median_milliseconds: float
    slow_milliseconds: float
    processor_microseconds: float


def measure(url: str, folder: Path) -> Measured:
    """The paced trades come last, so that they meet a day that is already large."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccvportal.settings")
    django.setup()
    from ccvportal.files.reading import read
    from ccvportal.stand_ins.exchange.player import Link, play
    from ccvportal.stand_ins.exchange.reports import trade_report
    from ccvportal.stand_ins.exchange.trades import trades_in

    token, file = install(url, folder, FLAT_OUT + PACED)
    reports = [trade_report(trade, 0) for trade in trades_in(read("trades", file), "BMV")]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with Service(url, quiet=True) as service:
        flat_out = play(Link("127.0.0.1", service.port, "BMV", token), reports[:FLAT_OUT], [0] * FLAT_OUT)
        service.stop()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    with Service(url, quiet=True) as service:
        due = [place / PACE for place in range(PACED)]
        paced = play(Link("127.0.0.1", service.port, "BMV", token), reports[FLAT_OUT:], due)
    with psycopg.connect(url) as database:
        stored = database.execute("SELECT count(*) FROM settlement_trade").fetchone()
    if stored != (len(reports),) or flat_out.accepted + paced.accepted != len(reports):
        raise SystemExit(
            f"Not every trade was stored and acknowledged: {(flat_out.refused + paced.refused)[:3]}"
        )
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    delays = quantiles(paced.delays, n=100)
    return Measured(
        FLAT_OUT / flat_out.seconds, 1000 * delays[49], 1000 * delays[98], 1e6 * processor / FLAT_OUT
    )
