import subprocess
import sys

import pytest

from tests.processes import ROOT


@pytest.mark.slow
@pytest.mark.postgres
@pytest.mark.redis
def test_a_day_of_faults_loses_nothing_and_punishes_nobody():
    """One seed. ``make soak`` plays a hundred."""
    subprocess.run([sys.executable, "-m", "tests.faults.harness", "0"], cwd=ROOT, check=True)
