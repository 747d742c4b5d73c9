"""Upload a file of prices to the database in DATABASE_URL, doing the worker's part too.

    python -m benchmarks.price_upload FILE

It prints how many bars were new, and the seconds of the check and of the load.
"""

import os
import sys
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

import django


def upload(path: Path) -> None:
    from ccvportal.common import clock
    from ccvportal.imports import processing, uploads

    stamp = clock.stamp_now("benchmark")
    with patch("ccvportal.imports.uploads.send_to_worker"):
        row = uploads.receive(stamp, "prices", path.name, uploads.keep([path.read_bytes()]), {})
        start = perf_counter()
        processing.process(row.number)
        checked = perf_counter()
        uploads.confirm(stamp, row.number)
        processing.process(row.number)
    row.refresh_from_db()
    if row.state != uploads.State.LOADED:
        raise SystemExit("The prices were not loaded.")
    print(row.findings["new"], checked - start, perf_counter() - checked)


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "ccvportal.settings"
    django.setup()
    upload(Path(sys.argv[1]))
