import pytest
from django.core.cache import cache

from tests import builders
from tests.stand_ins import MailServer


@pytest.fixture(autouse=True)
def _no_lock_outs_left_over(db):
    cache.clear()


@pytest.fixture
def mail(settings):
    with MailServer() as server:
        yield server.serve(settings)


@pytest.fixture
def alfa():
    return builders.agent("ALFA")


@pytest.fixture
def ana(alfa):
    return builders.user("ana", "operator", agent=alfa)


@pytest.fixture
def admin(alfa):
    return builders.user("admin", "administrator", "operator", agent=alfa)


@pytest.fixture
def root():
    return builders.user("root", "ccv_administrator")
