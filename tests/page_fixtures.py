"""The market and the users that tests of pages start from."""

import pytest

from ccvportal.operations.checks import faults
from tests.builders import user
from tests.clients import api
from tests.small_market import Market


@pytest.fixture
def page_market(db):
    """Monday at 09:00. ALFA clears for NIETO, and so does BETA, second in line."""
    made = Market("ALFA", "BETA", "GAMA")
    made.add("NIETO", "ALFA", "BETA")
    made.run("09:00")
    yield made
    assert faults() == []


@pytest.fixture
def ana(page_market):
    return user("ana", "operator", agent=page_market["ALFA"])


@pytest.fixture
def alfa_api(ana):
    return api(ana)


@pytest.fixture
def oscar(page_market):
    return user("oscar", "operations")
