import os
import signal
import sys
import tempfile
from datetime import UTC, datetime

import django

from tests.processes import ROOT, SAFE_SETTINGS, environment
from tests.servers import Postgres, Redis, free_port

standard, seed, days = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 5
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
with Postgres() as postgres, Redis() as redis, tempfile.TemporaryDirectory(prefix="ccv-week-") as folder:
    variables = SAFE_SETTINGS | {
        "CCV_DATA_DIR": folder,
        "CCV_DEPOSITORY_DIR": f"{folder}/link",
        "CCV_DEPOSITORY_SECONDS": "0.5",
        "CCV_DEPOSITORY_STANDARD": standard,
        "CCV_FIX_BIND": f"127.0.0.1:{free_port()}",
        "CCV_PUBLIC_URL": f"http://127.0.0.1:{free_port()}",
        "CCV_SIE_TOKEN": "a-token-for-the-mock",
        "CCV_SIE_URL": f"http://127.0.0.1:{free_port()}",
        "CCV_TICK_SECONDS": "0.5",
        "DATABASE_URL": postgres.url,
        "DJANGO_SETTINGS_MODULE": "tests.week.harness.settings",
        "NO_PROXY": "127.0.0.1",
        "PYTHONPATH": str(ROOT),
        "REDIS_URL": redis.url,
    }
    own = environment(**variables)
    os.environ.clear()
    os.environ.update(own)
    django.setup()

    from ccvportal.replay.schema import create_tables
    from tests.faults.harness.wall import set_clock
    from tests.week.harness.installation import Installation
    from tests.week.harness.week import play

    set_clock(datetime.now(UTC))
    create_tables()
    play(Installation(variables, seed), seed, days)
