import importlib.metadata
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from ccvportal.common import real_time
from tests.processes import ROOT


@pytest.fixture(scope="session")
def installed_ccv(tmp_path_factory):
    """``ccv`` from a wheel, in an environment that has the dependencies but cannot see the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    venv.create(folder / "venv", symlinks=True)
    (packages,) = folder.glob("venv/lib/python*/site-packages")
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(packages)
    # This makes the folder importable without reading its .pth files, one of which is the checkout.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    (entry,) = next(importlib.metadata.distributions(path=[str(packages)])).entry_points
    program = Path(folder, "venv", "bin", entry.name)
    program.write_text(
        f"#!{program.with_name('python')}\nfrom {entry.module} import {entry.attr}\n{entry.attr}()\n"
    )
    program.chmod(0o755)
    return program


@pytest.fixture(autouse=True)
def _no_watch_on_the_clock_is_left():
    yield
    real_time.anchor().path.unlink(missing_ok=True)
    real_time.anchor.cache_clear()


@pytest.fixture(autouse=True)
def _watchdog_forgets(monkeypatch):
    """What it found in one test must not show on the console of a later one."""
    monkeypatch.setattr("ccvportal.hosting.watchdog._surroundings", [])
