import pytest

from ccvportal.operations.checks import faults


@pytest.fixture(autouse=True)
def sound_books(db):
    """Whatever a test did, `ccv verify` passes after it."""
    yield
    assert faults() == []
