"""Release 1.0.0, taken from the git history and installed with the dependencies that it locked."""

import shutil
import subprocess
import sys

from tests.processes import ROOT, environment

COMMIT = "83c4f7d"


def is_in_history():
    """It is not in a shallow clone, or in a copy made without git."""
    look_up = ["git", "cat-file", "-e", f"{COMMIT}^{{commit}}"]
    return bool(shutil.which("git")) and not subprocess.run(look_up, cwd=ROOT, capture_output=True).returncode


def install_release(folder):
    """Unpack it into the folder, and give the path of its `ccv`."""
    code = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    folder.mkdir(exist_ok=True)
    subprocess.run(["tar", "-x", "-C", folder], input=code, check=True)
    setup = ["make", "setup", f"PYTHON={sys.executable}"]
    subprocess.run(setup, cwd=folder, env=environment(), check=True, stdout=subprocess.DEVNULL)
    return folder / ".venv/bin/ccv"
