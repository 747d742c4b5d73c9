import pytest
from django.core.cache import cache
from django.db import connection
from django.utils import translation

from scripts.catalogs import compile_catalogs

pytest_plugins = ["tests.environment", "tests.fixtures", "tests.page_fixtures", "tests.whole_market"]

pytest.register_assert_rewrite("tests.properties.onlookers", "tests.properties.forecasts")
compile_catalogs()


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    from ccvportal.replay.schema import mark_as_migrated

    with django_db_blocker.unblock():
        mark_as_migrated()


@pytest.fixture(autouse=True)
def _in_english():
    with translation.override("en"):
        yield


@pytest.fixture(autouse=True)
def _no_requests_counted():
    """Users' ids start again in each test, which would inherit the last one's counts for the rate limit."""
    cache.clear()


@pytest.fixture(autouse=True, scope="session")
def _history_can_be_flushed():
    """Tests that really commit end by emptying every table, which the append-only triggers forbid."""
    from ccvportal.common.triggers import drop_triggers, install_triggers

    operations = type(connection.ops)
    flush = operations.execute_sql_flush

    def flush_without_triggers(self, statements):
        drop_triggers()
        flush(self, statements)
        install_triggers()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", flush_without_triggers)
        yield
