import pytest

from tests.discipline.court import Court


@pytest.fixture(autouse=True)
def _documents_apart(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path


@pytest.fixture
def court(db):
    return Court()
