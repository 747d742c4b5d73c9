import pytest

from ccvportal.operations.checks import faults


@pytest.fixture
def sound_books(db):
    """The test must leave every invariant of the books standing."""
    yield
    assert faults() == []
