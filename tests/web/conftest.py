import importlib.util
import sys

import pytest
from django.urls import clear_url_caches

from ccvportal.web import navigation, routes
from ccvportal.web.api import document
from tests import builders


def forget_declarations():
    navigation._routes_that_count.cache_clear()
    navigation._routes_in.cache_clear()
    routes.routes.cache_clear()
    document._rendered.cache_clear()
    clear_url_caches()


@pytest.fixture
def subject():
    """The package of the added subject. A test may name another by parametrising this."""
    return "tests.web.sample"


@pytest.fixture
def sample(db, settings, subject):
    """The portal, plus one more subject."""
    settings.PORTAL_PACKAGES = ["ccvportal.portal", subject]
    forget_declarations()
    urls = f"urls_with_{subject.replace('.', '_')}"
    if urls not in sys.modules:
        spec = importlib.util.spec_from_file_location(urls, importlib.util.find_spec("ccvportal.urls").origin)
        sys.modules[urls] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[urls])
    settings.ROOT_URLCONF = urls
    builders.install(now="09:00")
    yield
    forget_declarations()


@pytest.fixture
def agents(sample):
    """ALFA clears for NIETO. BETA has nothing to do with either."""
    alfa, beta = builders.agent("ALFA", limit=100), builders.agent("BETA", limit=200)
    return alfa, beta, builders.agent("NIETO", sponsors=[alfa], limit=300)
