import os
import subprocess
import sys

import pytest

from tests.processes import ROOT

# Four seeds in a row meet each of the four outages.
SEEDS = range(int(os.environ.get("CCV_FAULT_SEEDS", "1")))


@pytest.mark.slow
@pytest.mark.postgres
@pytest.mark.redis
@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_of_faults_loses_nothing_and_punishes_nobody(seed):
    subprocess.run([sys.executable, "-m", "tests.faults.harness", str(seed)], cwd=ROOT, check=True)
