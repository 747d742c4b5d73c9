"""The files in deploy/."""

import subprocess

from tests.processes import ROOT

SETTINGS = """\
# A comment, and then an empty line.

DATABASE_URL=postgres://ccv:pa$word@db/ccv?sslmode=require&connect_timeout=5
CCV_FROM_EMAIL="La CCV <ccv@example.com>"
CCV_SECRET_KEY='ends with='
CCV_METRICS_TOKEN=no-newline=="""


def test_a_command_gets_the_settings_as_they_are_written(tmp_path):
    (tmp_path / "ccv.env").write_text(SETTINGS)
    script = (ROOT / "deploy/ccv").read_text().replace("/etc/ccv.env", "ccv.env")
    script = script.replace("runuser -u ccv -- /opt/ccv/.venv/bin/ccv", "printenv")
    names = ["DATABASE_URL", "CCV_FROM_EMAIL", "CCV_SECRET_KEY", "CCV_METRICS_TOKEN"]
    assert subprocess.check_output(
        ["sh", "-c", script, "ccv", *names], cwd=tmp_path, text=True
    ).splitlines() == [
        "postgres://ccv:pa$word@db/ccv?sslmode=require&connect_timeout=5",
        "La CCV <ccv@example.com>",
        "ends with=",
        "no-newline==",
    ]
