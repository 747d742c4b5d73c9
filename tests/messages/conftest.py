import pytest

from tests.accounts.linked import Linked
from tests.small_market import ACME


@pytest.fixture
def market(db):
    """ALFA, with the accounts A-1 and A-2, has 500 pesos and 300 shares in settlement."""
    made = Linked()
    made.advise(500, "first")
    made.advise(300, "second", ACME)
    made.confirm_all()
    return made
