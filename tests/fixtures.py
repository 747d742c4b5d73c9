"""The markets that tests of several subjects start from."""

import pytest

from ccvportal.operations.checks import faults
from tests import builders
from tests.cases.court import Court
from tests.margin.flat_market import FlatMarket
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
def flat_market(db):
    """No agents yet, and one security whose risk is a fifth of its value."""
    return FlatMarket()


@pytest.fixture
def alfa(flat_market):
    """A clearing agent of ``flat_market`` with no collateral."""
    return builders.agent("ALFA")


@pytest.fixture
def court(db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    return Court()
