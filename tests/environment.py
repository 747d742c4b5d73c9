"""What tests need from the machine. One that lacks it is skipped; with CI=true any skip is a failure."""

import os
import shutil
from pathlib import Path

import pytest

from scripts.articles import cites
from tests import servers

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The headless shell is the same engine without a window to draw, which takes half the time.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, BROWSERS)), None)
POSTGRES = os.environ.get("CCV_TEST_POSTGRES")
ON_POSTGRES = os.environ.get("DATABASE_URL", "").startswith("postgres")

# By marker: whether it is here, what it is, and the fixture that implies the marker.
NEEDS = {
    "shared": (SHARED.is_dir(), "the folder ../shared", "shared"),
    "browser": (CHROMIUM, "Chromium on the PATH", "chromium"),
    "postgres": (POSTGRES or ON_POSTGRES or servers.postgres_programs(), "PostgreSQL", "postgres_server"),
    "redis": (shutil.which("redis-server"), "redis-server on the PATH", "redis_url"),
}
# Hand-written SQL, locks, triggers, paging by key, and the timetable.
# Together with the scenarios, these are what CI runs on PostgreSQL as well.
DEPENDS_ON_THE_DATABASE = (
    "access/test_busy_books.py",
    "closed_days/test_closed_days.py::test_the_close_reads_no_trade",
    "common/test_aside.py",
    "common/test_behind.py",
    "common/test_compiled.py",
    "common/test_facts.py",
    "cycles/test_netting.py::test_crosses",
    "cycles/test_simple_nets.py::test_a_runs_field",
    "downloads/test_downloads.py::test_a_lists_export",
    "faults/",
    "feeds/test_folios.py::test_an_exchange",
    "feeds/test_set_aside.py::test_one_bad",
    "fix/test_service.py::test_a_session",
    "hosting/test_clocks.py",
    "hosting/test_monitoring.py",
    "hosting/test_backups.py::test_a_backup_holds",
    "imports/test_loading.py",
    "imports/test_long_histories.py",
    "instructions/test_states.py",
    "journal/test_journal.py::test_rows_come",
    "ledger/",
    "live_exposure/test_watch.py::test_the_hours",
    "marks/test_guarded_marks.py::test_one_share",
    "marks/test_guarded_marks.py::test_a_step",
    "market/test_feed_pages.py::test_a_days_prices",
    "notices/test_inbox_and_feed.py",
    "trades/test_queries.py::test_a_poller",
    "reconciliation/test_by_account.py",
    "registration/test_many_pending.py",
    "timetable/",
    "trades/",
    "web/test_actions.py",
    "web/test_listings.py",
    "web/test_update_audiences.py::test_an_agents_business",
)
# The tests of pages, routes, files and processes. The rest are of rules and services.
FRONTS = (
    "access/",
    "api_client/",
    "approvals/",
    "browser/",
    "console/",
    "demo/",
    "faults/",
    "feeds/",
    "files/",
    "fix/test_outages.py",
    "fix/test_service.py",
    "hosting/",
    "imports/",
    "inflows/test_pages.py",
    "interchange/",
    "messages/",
    "notices/",
    "reconciliation/test_certificate.py",
    "release/",
    "replay/",
    "simulate/",
    "today/",
    "trust/",
    "web/",
    "week/",
)
DATABASE_FIXTURES = {"db", "transactional_db", "live_server"}


def soak(*values, **options):
    """One more case of a long test, which only ``make soak`` runs."""
    return pytest.param(*values, marks=pytest.mark.soak, **options)


def pytest_addoption(parser):
    parser.addoption("--soak", action="store_true", help="also run the long tests that CI leaves out")
    parser.addoption("--article", help="run only the tests that cite this article")
    parser.addoption(
        "--database-tests",
        action="store_true",
        help="run only the tests whose result may depend on which database DATABASE_URL names",
    )
    parser.addoption(
        "--other-database-tests",
        action="store_true",
        help="run only the tests that use the database and that CI does not run on PostgreSQL",
    )


def uses_database(item):
    return bool(item.get_closest_marker("django_db") or DATABASE_FIXTURES & set(item.fixturenames))


def place_of(item):
    return item.path.relative_to(Path(__file__).parent).as_posix()


def depends_on_the_database(item):
    listed = item.nodeid.removeprefix("tests/").startswith(DEPENDS_ON_THE_DATABASE)
    return listed or bool(item.get_closest_marker("postgres"))


def belongs(item, config):
    if item.get_closest_marker("soak") and not config.getoption("--soak"):
        return False
    cited = (citation for mark in item.iter_markers("article") for citation in mark.args)
    if (wanted := config.getoption("--article")) and not any(cites(each, wanted) for each in cited):
        return False
    if item.get_closest_marker("postgres") and uses_database(item) and not ON_POSTGRES:
        return "postgres_server" in item.fixturenames
    if config.getoption("--database-tests"):
        return uses_database(item) and depends_on_the_database(item)
    if config.getoption("--other-database-tests"):
        return uses_database(item) and (item.get_closest_marker("soak") or not depends_on_the_database(item))
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if place_of(item).startswith(FRONTS) or item.path.name.endswith("pages.py"):
            item.add_marker("front")
        for marker, (present, what, fixture) in NEEDS.items():
            if fixture in item.fixturenames:
                item.add_marker(marker)
            if item.get_closest_marker(marker) and not present:
                item.add_marker(pytest.mark.skip(reason=f"needs {what}"))
    config.hook.pytest_deselected(items=[item for item in items if not belongs(item, config)])
    items[:] = [item for item in items if belongs(item, config)]


def fail_if_skipped_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return fail_if_skipped_in_ci((yield))


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session")
def chromium():
    return CHROMIUM


@pytest.fixture(scope="session")
def postgres_server():
    """The URL of a server where tests may create databases: CCV_TEST_POSTGRES, or one started here."""
    if POSTGRES or ON_POSTGRES:
        yield POSTGRES or os.environ["DATABASE_URL"]
    else:
        with servers.Postgres() as server:
            yield server.url


@pytest.fixture
def postgres_url(postgres_server):
    with servers.scratch_database(postgres_server) as url:
        yield url


@pytest.fixture
def redis_url():
    with servers.Redis() as server:
        yield server.url
