import importlib.util
import sys

import pytest
from django.urls import clear_url_caches

from ccvportal.web import routes, subjects
from ccvportal.web.api import document
from tests import builders


def forget_declarations():
    subjects._classes.cache_clear()
    routes.routes.cache_clear()
    document._rendered.cache_clear()
    clear_url_caches()


@pytest.fixture
def sample(db, settings):
    """The portal, plus the subject in `tests.web.sample`."""
    settings.PORTAL_PACKAGES = ["ccvportal.portal", "tests.web.sample"]
    forget_declarations()
    if "sample_urls" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "sample_urls", importlib.util.find_spec("ccvportal.urls").origin
        )
        sys.modules["sample_urls"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["sample_urls"])
    settings.ROOT_URLCONF = "sample_urls"
    builders.install(now="09:00")
    yield
    forget_declarations()


@pytest.fixture
def agents(sample):
    """ALFA clears for NIETO. BETA has nothing to do with either."""
    alfa, beta = builders.agent("ALFA", limit=100), builders.agent("BETA", limit=200)
    return alfa, beta, builders.agent("NIETO", sponsors=[alfa], limit=300)
