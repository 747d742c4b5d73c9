"""The markets that tests of several subjects start from."""

import pytest

from ccvportal.operations.checks import faults
from tests import builders
from tests.cases.court import Court
from tests.margin.desk import Desk
from tests.small_market import ACME, Market


@pytest.fixture
def sound_books(db):
    """The test must leave every invariant of the books standing."""
    yield
    assert faults() == []


@pytest.fixture
def market(sound_books):
    """Three clearing agents with ample margin, at 07:00 on Monday."""
    return Market("ALFA", "BETA", "GAMA", securities=(ACME, "1_DOS_A"))


@pytest.fixture
def desk(db):
    return Desk()


@pytest.fixture
def alfa(desk):
    return builders.agent("ALFA")


@pytest.fixture
def court(db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    return Court()
