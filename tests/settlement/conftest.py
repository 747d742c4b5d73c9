import pytest

from ccvportal.operations.checks import faults
from tests.market import ACME, Market


@pytest.fixture
def market(db):
    """Three clearing agents with ample margin, at 07:00 on Monday. The books must hold when the test ends."""
    yield Market("ALFA", "BETA", "GAMA", securities=(ACME, "1_DOS_A"))
    assert faults() == []
