"""``python -m tests.scenarios`` runs each scenario beside the checkout on SQLite, and some on PostgreSQL.

With ``--all`` it runs each on both.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from tests.environment import POSTGRES, SHARED
from tests.servers import Postgres, scratch_database

ACCEPTANCE = SHARED / "acceptance"
# The numbers of the scenarios in next/ that hold. One that moves out of next/ runs like the rest.
NEXT_THAT_HOLD: tuple[str, ...] = ("11", "12", "13", "14", "15")

# A fail, a default, a split and marks: a sample of the SQL that differs between the databases.
ALWAYS_ON_POSTGRESQL = ("06", "14", "15")


def holds(scenario, server_url):
    with ExitStack() as stack:
        database = ["--database", stack.enter_context(scratch_database(server_url))] if server_url else []
        command = [sys.executable, ACCEPTANCE / "check", scenario.name, *database]
        run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    report = run.stdout.rstrip() if run.returncode else run.stdout.splitlines()[0]
    print(f"{'PostgreSQL' if server_url else 'SQLite':10} {report}", flush=True)
    return run.returncode == 0


def size(scenario):
    return sum(file.stat().st_size for file in scenario.iterdir())


def main():
    patterns = ["*/until", *(f"next/{number}-*/until" for number in NEXT_THAT_HOLD)]
    found = (until.parent for pattern in patterns for until in ACCEPTANCE.glob(pattern))
    # The largest first, so that no core is left waiting for it at the end.
    scenarios = sorted(found, key=size, reverse=True)
    if not scenarios:
        return f"There are no scenarios in {ACCEPTANCE}"
    with ExitStack() as stack:
        server_url = POSTGRES or stack.enter_context(Postgres()).url
        pool = stack.enter_context(ThreadPoolExecutor(os.cpu_count()))
        runs = [
            pool.submit(holds, scenario, url)
            for scenario in scenarios
            for url in (server_url, None)
            if not url or "--all" in sys.argv or scenario.name.startswith(ALWAYS_ON_POSTGRESQL)
        ]
        held = sum(run.result() for run in runs)
    print(f"{held} of {len(runs)} replays hold")
    return held < len(runs)


if __name__ == "__main__":
    sys.exit(main())
