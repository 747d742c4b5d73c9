"""Has release 1.0.0 make its demo and stop in the middle of its business.

    python -m tests.release.unfinished.make FOLDER [--whole]

The folder gets `data.tar.xz` (the data folder), `backup.zip` and `left.json` (what waits, by name).
The three files beside this one came from it. Without `--whole` the demo has two trades a half hour.
It needs the project's git history, and installs the requirements of 1.0.0 in a temporary folder.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

from tests.processes import ccv, environment
from tests.release.first_release import install_release
from tests.release.folders import pack


def make(program, folder, *, whole):
    with tempfile.TemporaryDirectory() as data:
        variables = {"CCV_DATA_DIR": data, "CCV_DEMO": "true"}
        script = [program.with_name("python"), Path(__file__).with_name("leave.py"), *["--whole"] * whole]
        settings = environment(DJANGO_SETTINGS_MODULE="ccvportal.settings", **variables)
        (folder / "left.json").write_bytes(subprocess.check_output(script, env=settings))
        (folder / "backup.zip").unlink(missing_ok=True)
        saved = ccv("backup", folder / "backup.zip", program=program, **variables)
        assert saved.returncode == 0, saved.stderr
        pack(data, folder / "data.tar.xz")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--whole", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as checkout:
        make(install_release(Path(checkout)), options.folder.resolve(), whole=options.whole)
