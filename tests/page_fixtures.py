import pytest

from ccvportal.operations.checks import faults
from tests.builders import user
from tests.clients import api
from tests.small_market import Market


@pytest.fixture
def market(db):
    """Monday at 09:00. ALFA clears for NIETO, and so does BETA, second in line."""
    made = Market("ALFA", "BETA", "GAMA")
    made.add("NIETO", "ALFA", "BETA")
    made.run("09:00")
    yield made
    assert faults() == []


@pytest.fixture
def ana(market):
    return user("ana", "operator", agent=market["ALFA"])


@pytest.fixture
def alfa(ana):
    return api(ana)


@pytest.fixture
def oscar(market):
    return user("oscar", "operations")
