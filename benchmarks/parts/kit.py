"""What a part gives, and what several parts need first."""

from pathlib import Path
from typing import NamedTuple

import psycopg

from benchmarks.market_days import write_days

MILLION = 1_000_000


class Figure(NamedTuple):
    label: str
    value: float
    most: float | None = None
    least: float | None = None


def market_of(folder: Path, trades: int, days: int = 1) -> Path:
    if not (made := folder / f"{trades}x{days}").exists():
        write_days(made, trades, days)
    return made


def vacuum(url: str) -> None:
    """What autovacuum would have done within a minute."""
    with psycopg.connect(url, autocommit=True) as database:
        database.execute("VACUUM ANALYZE")
