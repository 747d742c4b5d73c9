import pytest
from django.core.management import call_command
from django.db.migrations.recorder import MigrationRecorder

from ccvportal.common.refusals import Refusal
from ccvportal.hosting import safety
from tests import builders
from tests.processes import SAFE_SETTINGS, ccv


@pytest.fixture
def configure(monkeypatch, settings):
    def configure(**changes):
        variables = SAFE_SETTINGS | changes
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        settings.PUBLIC_URL = variables["CCV_PUBLIC_URL"]
        settings.HTTPS = settings.PUBLIC_URL.startswith("https://")
        settings.METRICS_TOKEN = variables.get("CCV_METRICS_TOKEN", "")
        settings.DEMO = "CCV_DEMO" in variables

    return configure


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("CCV_SECRET_KEY", ""),
        ("CCV_SECRET_KEY", "short-but-varied-0123456789"),
        ("CCV_SECRET_KEY", "x" * 60),
        ("CCV_PUBLIC_URL", ""),
        ("CCV_PUBLIC_URL", "ccv.example.com"),
        ("CCV_PUBLIC_URL", "http://ccv.example.com"),
        ("CCV_PUBLIC_URL", "https://example.com/ccv"),
        ("CCV_METRICS_TOKEN", "secret"),
        ("CCV_DEMO", "true"),
    ],
)
def test_an_unsafe_setting_is_named(configure, name, value):
    configure(**{name: value})
    (problem,) = safety.unsafe_settings()
    assert name in problem


def test_plain_http_stays_on_loopback(configure):
    configure()
    assert list(safety.unsafe_settings("127.0.0.1:8000")) == []
    assert "only on loopback" in next(safety.unsafe_settings("0.0.0.0:8000"))
    configure(CCV_PUBLIC_URL="https://ccv.example.com")
    assert list(safety.unsafe_settings("0.0.0.0:8000")) == []


@pytest.mark.django_db
def test_the_servers_run_only_on_a_live_database_that_is_up_to_date(configure):
    configure()
    with pytest.raises(Refusal, match="ccv init"):
        safety.require_fit_to_run()
    builders.install("live")
    safety.require_fit_to_run()
    MigrationRecorder.Migration.objects.create(app="hosting", name="9999_of_a_later_version")
    with pytest.raises(Refusal, match=r"hosting\.9999_of_a_later_version, which this version lacks"):
        safety.require_fit_to_run()
    MigrationRecorder.Migration.objects.filter(app="hosting").delete()
    with pytest.raises(Refusal, match="ccv migrate"):
        safety.require_fit_to_run()
    builders.install("demo")
    with pytest.raises(Refusal, match="holds a demo"):
        safety.require_fit_to_run()


@pytest.mark.parametrize("command", ["serve", "worker", "beat", "init"])
def test_no_command_of_a_real_installation_starts_without_a_key(command, monkeypatch):
    monkeypatch.delenv("CCV_SECRET_KEY")
    with pytest.raises(Refusal, match="CCV_SECRET_KEY"):
        call_command(command)


@pytest.mark.slow
def test_djangos_deployment_checks_find_nothing(tmp_path):
    variables = SAFE_SETTINGS | {"CCV_PUBLIC_URL": "https://ccv.example.com"}
    run = ccv("check", "--deploy", "--fail-level", "WARNING", cwd=tmp_path, **variables)
    assert run.returncode == 0, run.stderr
    assert list(tmp_path.iterdir()) == []
