import os
import signal
import sys
import tempfile

import django

from tests.processes import ROOT, SAFE_SETTINGS, environment
from tests.servers import Postgres, Redis

signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
with Postgres() as postgres, Redis() as redis, tempfile.TemporaryDirectory(prefix="ccv-faults-") as folder:
    variables = SAFE_SETTINGS | {
        "CCV_DATA_DIR": folder,
        "CCV_TICK_SECONDS": "0.25",
        "DATABASE_URL": postgres.url.removesuffix("postgres") + "disturbed",
        "DJANGO_SETTINGS_MODULE": "tests.faults.harness.settings",
        "PYTHONPATH": str(ROOT),
        "REDIS_URL": redis.url,
    }
    own = environment(**variables)
    os.environ.clear()
    os.environ.update(own)
    django.setup()

    from tests.faults.harness.cluster import Cluster
    from tests.faults.harness.trial import trial

    with Cluster(postgres, redis, variables) as cluster:
        trial(int(sys.argv[1]), cluster)
