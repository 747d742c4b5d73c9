"""A database with 30 agents and 3,000 securities, at the end of a day whose trades have yet to come."""

import csv
import subprocess
import sys

from benchmarks.market_days import TRADES, day, write_days
from tests.processes import ccv, environment

MAKE_FEED = """
import django; django.setup()
from ccvportal.access.accounts import create_account
from ccvportal.common.lock import books_lock
with books_lock():
    create_account("bmv", "BMV", "bmv@example.invalid", ["exchange"], None, "BMV")
"""


def install(url, folder, count):
    """Returns the token of BMV's feed, and a file of that many trades of BMV's."""
    write_days(folder / "market", count)
    source, trades = folder / "market" / "trades.csv", folder / "trades.csv"
    trades.write_text(source.read_text().replace(",BIVA,", ",BMV,"))
    source.write_text(",".join(TRADES) + "\n")
    options = ["--out", folder / "out", "--database", url, "--until", f"{day(0)} 15:01"]
    replayed = ccv("replay", folder / "market", *options)
    assert replayed.returncode == 0, replayed.stderr
    variables = environment(DATABASE_URL=url, DJANGO_SETTINGS_MODULE="ccvportal.settings")
    subprocess.run([sys.executable, "-c", MAKE_FEED], env=variables, check=True)
    return ccv("token", "bmv", "--database", url).stdout.strip(), trades


def rows_of(trades):
    with trades.open() as file:
        return list(csv.DictReader(file))
