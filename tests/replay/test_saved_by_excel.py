import pytest

from tests.files.spreadsheets import WAYS
from tests.processes import ccv

pytestmark = pytest.mark.slow


def reports(folder, until, out):
    done = ccv("replay", folder, "--out", out, "--until", until)
    assert done.returncode == 0, done.stderr
    return {path.name: path.read_text() for path in out.iterdir()}


@pytest.mark.soak
def test_a_scenario_saved_in_mexico_or_in_spain_gives_the_same_reports(shared, tmp_path):
    scenario = shared / "acceptance/04-margin-calls"
    until = (scenario / "until").read_text().strip()
    expected = reports(scenario, until, tmp_path / "plain")
    assert expected["calls.csv"].count("\n") > 1
    for way in ("mexico-formatted", "spain-formatted"):
        (folder := tmp_path / way).mkdir()
        for path in scenario.glob("*.csv"):
            (folder / path.name).write_bytes(WAYS[way][1](path.read_text()))
        assert reports(folder, until, folder / "out") == expected, way
