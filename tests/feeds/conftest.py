import pytest

from tests.small_market import ACME, Market


@pytest.fixture
def market(db):
    made = Market("ALFA", "BETA", securities=(ACME, "1_BOLT_B"))
    made.run("09:10")
    return made
