import argparse
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import django

from tests.processes import ROOT, SAFE_SETTINGS, environment
from tests.servers import Postgres, Redis, free_port

# It is started many times, and its databases are small and short-lived.
SMALL = ("shared_buffers=32MB", "autovacuum=off", "wal_level=minimal", "max_wal_senders=0")


def run(seeds):
    """On one PostgreSQL and one Redis. Returns whether every seed held."""
    with (
        Postgres(*SMALL) as postgres,
        Redis() as redis,
        tempfile.TemporaryDirectory(prefix="ccv-faults-", ignore_cleanup_errors=True) as name,
    ):
        folder = Path(name)
        own = environment(
            **SAFE_SETTINGS | {"CCV_PUBLIC_URL": f"http://127.0.0.1:{free_port()}"},
            CCV_DATA_DIR=folder / "disk",
            CCV_DEPOSITORY_DIR=folder / "disk" / "link",
            CCV_FAULT_CLOCKS=folder,
            CCV_FIX_BIND=f"127.0.0.1:{free_port()}",
            CCV_METRICS_TOKEN="a-token-for-the-harness",
            CCV_TICK_SECONDS=3,
            DATABASE_URL=postgres.url.removesuffix("postgres") + "books",
            DJANGO_SETTINGS_MODULE="tests.faults.harness.settings",
            OPENBLAS_NUM_THREADS=1,
            PYTHONPATH=ROOT,
            REDIS_URL=redis.url,
        )
        os.environ.clear()
        os.environ.update(own)
        django.setup()

        from tests.faults.harness.cluster import Cluster
        from tests.faults.harness.trial import trials

        with Cluster(postgres, redis, folder) as cluster:
            return trials(seeds, cluster)


def run_at_once(seeds, jobs):
    """Each job takes seeds in a row, since neighbours share a story."""
    size = -(-len(seeds) // jobs)
    parts = [seeds[start : start + size] for start in range(0, len(seeds), size)]
    command = [sys.executable, "-m", __package__]
    running = [subprocess.Popen([*command, str(part[0]), str(part[-1])], cwd=ROOT) for part in parts]
    try:
        return {job.wait() for job in running} == {0}
    finally:
        for job in running:
            job.terminate()


parser = argparse.ArgumentParser(f"python -m {__package__}")
parser.add_argument("seed", type=int)
parser.add_argument("last", type=int, nargs="?", help="run every seed up to this one")
parser.add_argument("--jobs", type=int, default=1, help="seeds at once, each on servers of its own")
asked = parser.parse_args()
if not (chosen := range(asked.seed, (asked.seed if asked.last is None else asked.last) + 1)):
    parser.error("the last seed comes before the first")
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
sys.exit(not (run_at_once(chosen, asked.jobs) if asked.jobs > 1 else run(chosen)))
