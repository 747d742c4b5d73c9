"""``python -m tests.release.keep`` stores what this version promises, for every later one to be held to.

Given a new folder, it stores all of it there instead, as a trial.
"""

import gzip
import json
import os
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import django
from django.test.utils import setup_test_environment

from tests.release.folders import pack

KEPT = Path(__file__).with_name("kept")
SOURCES = Path(__file__).with_name("sources")


def figures():
    """Every report of the stored books, as text."""
    from ccvportal.operations.reports import all_reports

    return {
        report.name: sorted([str(cell) for cell in row] for row in report.rows(None))
        for report in all_reports()
    }


def load(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def _store(path, value):
    path.write_bytes(gzip.compress(json.dumps(value, default=str).encode(), mtime=0))


def keep(folder, source_file):
    from django.conf import settings
    from django.db import connection, transaction
    from django.utils import translation

    from ccvportal.demo import exchanges, market, prices
    from ccvportal.hosting.backups.writing import back_up
    from ccvportal.replay.schema import create_tables
    from tests.processes import ROOT
    from tests.release import under_way
    from tests.release.names import public_names
    from tests.release.promises import current_schema
    from tests.release.source import source_of
    from tests.release.stored_commands import stored_commands

    folder.mkdir(parents=True)
    translation.activate("en")
    create_tables()
    exchanges.TRADES_A_FILE, prices.HISTORY_DAYS = 2, 65
    with transaction.atomic():
        market.build()
    under_way.leave()
    _store(folder / "lists.json.gz", under_way.lists())
    _store(folder / "commands.json.gz", stored_commands())
    back_up(folder / "backup.zip")
    _store(folder / "reports.json.gz", figures())
    _store(folder / "openapi.json.gz", current_schema())
    _store(source_file, source_of(ROOT))
    (folder / "names.json").write_text(json.dumps(public_names(), indent=0) + "\n")
    connection.close()
    pack(settings.DATA_DIR, folder / "data.tar.xz")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data:
        os.environ.update(DJANGO_SETTINGS_MODULE="tests.settings", CCV_DATA_DIR=data, DATABASE_URL="")
        django.setup()
        setup_test_environment()
        if sys.argv[1:]:
            keep(Path(sys.argv[1]), Path(sys.argv[1], "source.json.gz"))
        else:
            keep(KEPT / version("ccvportal"), SOURCES / f"{version('ccvportal')}.json.gz")
