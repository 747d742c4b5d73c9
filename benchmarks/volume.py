"""A day of a million trades through ``ccv replay``, against the floor that PostgreSQL itself sets."""

import csv
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psycopg

from benchmarks.market_days import day

FLOOR_TABLE = """
CREATE TABLE trades (trade_date date, time time, exchange text, folio bigint, security text, seller text,
    buyer text, quantity bigint, price numeric, UNIQUE (exchange, trade_date, folio))
"""
FLOOR_NETS = """
SELECT agent, security, sum(sign * quantity), sum(-sign * quantity * price)
FROM trades, LATERAL (VALUES (seller, -1), (buyer, 1)) AS sides (agent, sign) GROUP BY agent, security
"""
# Linux counts a parent's memory in its child's peak, so a small process of its own starts the replay.
MEASURER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
LARGE_FILE = 150_000_000


class Replayed(NamedTuple):
    seconds: float
    peak_bytes: int


def floor_seconds(folder: Path, url: str) -> float:
    """``COPY`` into one table with a unique index, then one ``GROUP BY`` for the nets."""
    with psycopg.connect(url, autocommit=True) as database, (folder / "trades.csv").open("rb") as file:
        database.execute(FLOOR_TABLE)
        start = time.perf_counter()
        with database.cursor().copy("COPY trades FROM STDIN (FORMAT csv, HEADER)") as copy:
            while block := file.read(1 << 20):
                copy.write(block)
        database.execute(FLOOR_NETS).fetchall()
        return time.perf_counter() - start


def replay(folder: Path, url: str, until: str = f"{day(1)} 17:00", *, settled: bool = True) -> Replayed:
    """From starting the command on an empty database to the last report. ``settled`` leaves nothing open."""
    out = folder / "out"
    command = [
        Path(sys.executable).with_name("ccv"),
        "replay",
        folder,
        "--out",
        out,
        "--database",
        url,
        "--until",
        until,
    ]
    if (folder / "trades.csv").stat().st_size > LARGE_FILE:
        command.append("--large")
    measured = subprocess.run(
        [sys.executable, "-S", "-c", MEASURER, *command], stdout=subprocess.PIPE, check=False
    )
    if measured.returncode:
        raise SystemExit("The replay failed.")
    seconds, kilobytes = measured.stdout.split()
    for report in ("open", "refusals") if settled else ("refusals",):
        with (out / f"{report}.csv").open() as file:
            if list(csv.DictReader(file)):
                raise SystemExit(f"The day did not settle cleanly: see {report}.csv.")
    return Replayed(float(seconds), int(kilobytes) * 1024)


def stored_bytes(url: str) -> int:
    with psycopg.connect(url) as database:
        return database.execute("SELECT pg_database_size(current_database())").fetchall()[0][0]


def command_seconds(url: str, folder: Path, *arguments: str | Path) -> float:
    """How long a ``ccv`` command takes on this database."""
    command = [
        Path(sys.executable).with_name("ccv"),
        *arguments,
        "--database",
        url,
        "--data",
        folder / "data",
    ]
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start
