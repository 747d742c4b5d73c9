import pytest

from tests import builders as make
from tests.guarantees.desk import Desk


@pytest.fixture
def desk(db):
    return Desk()


@pytest.fixture
def alfa(desk):
    return make.agent("ALFA")
