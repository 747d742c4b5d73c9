"""What a release stored opens whole in this version, and the day goes on from there."""

import json
import subprocess
import sys

import pytest

from tests.processes import ROOT, ccv, environment
from tests.release.keep import KEPT, load

GO_ON = """
import datetime, django, json
django.setup()
from ccvportal.common import clock
from ccvportal.demo.world import advance
from tests.release.keep import figures
print(json.dumps(figures()))
advance(clock.now() + datetime.timedelta(days=1))
"""


@pytest.mark.slow
@pytest.mark.parametrize("kept", sorted(KEPT.iterdir()), ids=lambda folder: folder.name)
@pytest.mark.parametrize(
    "engine", ["sqlite", pytest.param("postgres", marks=[pytest.mark.postgres, pytest.mark.soak])]
)
def test_a_stored_database_opens_whole(kept, engine, tmp_path, request):
    url = request.getfixturevalue("postgres_url") if engine == "postgres" else ""
    variables = {"DATABASE_URL": url, "CCV_DATA_DIR": tmp_path, "CCV_DEMO": "true"}
    restored = ccv("restore", kept / "backup.zip", **variables)
    assert restored.returncode == 0, restored.stderr
    settings = environment(DJANGO_SETTINGS_MODULE="ccvportal.settings", **variables)
    now = json.loads(subprocess.check_output([sys.executable, "-c", GO_ON], env=settings, cwd=ROOT))
    for name, rows in load(kept / "reports.json.gz").items():
        # A later release may add columns at the end.
        assert sorted(row[: len(rows[0])] for row in now[name]) == rows if rows else now[name] == [], name
    assert ccv("verify", **variables).returncode == 0
