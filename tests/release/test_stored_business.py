"""What a release had under way is shown and finished by this version.

1.0.0 kept no such files: `test_unfinished.py` holds this version to its business.
"""

import json
import subprocess
import sys

import pytest
from django.core.files.uploadedfile import UploadedFile
from django.db.models import Manager

from ccvportal.web.approvals import commands
from ccvportal.web.arguments import decode, encode
from tests.approvals.test_commands import EXAMPLES
from tests.environment import soak
from tests.processes import ROOT, ccv, environment
from tests.release.folders import unpack
from tests.release.keep import KEPT, load
from tests.release.stored_commands import stored_commands

RELEASES = sorted(file.parent for file in KEPT.glob("*/lists.json.gz"))
FINISH = """
import django, json
from django.test.utils import setup_test_environment
django.setup()
setup_test_environment()
from tests.release import under_way
print(json.dumps([under_way.lists(), under_way.finish()]))
"""


class AnyFile(dict):
    def __missing__(self, _name):
        return EXAMPLES[UploadedFile]


def holds(now, kept):
    """Whether all that was kept is still there, beside any field that has been added."""
    if isinstance(kept, dict):
        return isinstance(now, dict) and all(name in now and holds(now[name], kept[name]) for name in kept)
    if isinstance(kept, list):
        return isinstance(now, list) and len(now) == len(kept) and all(map(holds, now, kept))
    return now == kept


def test_a_lost_field_a_lost_row_and_a_changed_value_are_seen():
    kept = [{"amount": "1.00"}]
    assert holds([{"amount": "1.00", "new": 1}], kept)
    assert not any(holds(now, kept) for now in ([{}], [], [{"amount": "1.01"}]))


def test_every_command_that_a_release_could_store_is_read_with_its_arguments(monkeypatch):
    monkeypatch.setattr(Manager, "get", lambda manager, pk: manager.model(pk=pk))
    for stored in [stored_commands(), *(load(kept / "commands.json.gz") for kept in RELEASES)]:
        for name, arguments in stored.items():
            assert holds(encode(decode(commands()[name], arguments, AnyFile()))[0], arguments), name


@pytest.fixture(scope="module", params=[*(folder.name for folder in RELEASES), soak("trial")])
def kept(request, tmp_path_factory):
    """Each release, and what this version would keep if it were one."""
    if request.param != "trial":
        return KEPT / request.param
    folder = tmp_path_factory.mktemp("kept") / "trial"
    subprocess.run([sys.executable, "-m", "tests.release.keep", folder], check=True, cwd=ROOT)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "way", ["migrate", pytest.param("restore", marks=[pytest.mark.postgres, pytest.mark.soak])]
)
def test_what_was_under_way_is_shown_and_finished(kept, way, tmp_path, request):
    """The data folder is migrated where it is, and the backup is restored to PostgreSQL."""
    variables = {"CCV_DATA_DIR": tmp_path, "CCV_DEMO": "true"}
    if way == "migrate":
        unpack(kept / "data.tar.xz", tmp_path)
        upgraded = ccv("migrate", **variables)
    else:
        variables["DATABASE_URL"] = request.getfixturevalue("postgres_url")
        upgraded = ccv("restore", kept / "backup.zip", **variables)
    assert upgraded.returncode == 0, upgraded.stderr
    settings = environment(DJANGO_SETTINGS_MODULE="ccvportal.settings", **variables)
    now, numbers = json.loads(subprocess.check_output([sys.executable, "-c", FINISH], env=settings, cwd=ROOT))
    for path, rows in load(kept / "lists.json.gz").items():
        assert rows, path
        assert holds(now[path], rows), path
    # Each side had sent a Logon and one more message.
    assert numbers == [3, 3]
    assert ccv("verify", **variables).returncode == 0
