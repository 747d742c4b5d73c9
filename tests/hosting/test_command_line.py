import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ccvportal.cli import usage
from ccvportal.cli.environment import environment_for
from tests.processes import ccv
from tests.servers import free_port


@pytest.fixture
def environ(monkeypatch):
    """A live installation's variables, in an environment that the test may change freely."""
    live = {
        "DATABASE_URL": "postgres://127.0.0.1/live",
        "CCV_DATA_DIR": "/live",
        "REDIS_URL": "redis://127.0.0.1",
    }
    monkeypatch.setattr("os.environ", live)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return live


def refusal(run):
    assert (run.returncode, run.stdout) == (2, ""), run.stderr
    assert "Traceback" not in run.stderr
    return run.stderr


def test_help_lists_each_of_our_commands_and_none_of_djangos(tmp_path):
    listing = ccv("--help", cwd=tmp_path).stdout
    for name in usage.own_commands():
        assert len(usage.summary(name)) > 10, f"{name} needs a literal `help`"
        assert f"\n  {name} " in listing
    assert "runserver" not in listing


@pytest.mark.parametrize("arguments", [("calendar", "2025"), ("demo", "--help")])
def test_a_command_that_needs_no_database_makes_no_file(tmp_path, arguments):
    run = ccv(*arguments, cwd=tmp_path, DATABASE_URL=f"postgres://127.0.0.1:{free_port()}/down")
    assert (run.returncode, run.stderr) == (0, "")
    assert list(tmp_path.iterdir()) == []


def test_a_misspelt_command_gets_a_suggestion(tmp_path):
    assert "Did you mean `ccv backup`?" in refusal(ccv("bakup", cwd=tmp_path))


def test_a_missing_installation_is_named_and_not_created(tmp_path):
    assert f"no installation in {tmp_path / 'typo'}" in refusal(ccv("verify", "--data", "typo", cwd=tmp_path))
    assert list(tmp_path.iterdir()) == []


def test_an_unreachable_database_is_named_without_its_password(tmp_path):
    url = f"postgres://ccv:hunter2@127.0.0.1:{free_port()}/books"
    message = refusal(ccv("verify", "--database", url, cwd=tmp_path))
    assert "Cannot use the database books at 127.0.0.1" in message
    assert "hunter2" not in message


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / "ccv.sqlite3").write_text("not a database" * 100)
    assert "not a database" in refusal(ccv("verify", "--data", tmp_path))


def test_a_database_from_an_older_version_asks_for_migrating(tmp_path):
    with closing(sqlite3.connect(tmp_path / "ccv.sqlite3")) as old:
        old.execute("CREATE TABLE django_migrations (id)")
    assert "Run `ccv migrate`" in refusal(ccv("verify", "--data", tmp_path))


def test_a_setting_that_cannot_be_read_is_quoted(tmp_path):
    assert "CCV_TICK_SECONDS must be a number, not 'five'" in refusal(
        ccv("beat", cwd=tmp_path, CCV_TICK_SECONDS="five")
    )


def test_a_database_of_another_kind_is_refused(tmp_path):
    assert "postgres://" in refusal(ccv("verify", "--database", "mysql://127.0.0.1/books", cwd=tmp_path))


def test_a_replay_sees_nothing_of_the_live_installation_and_leaves_nothing(environ):
    with environment_for("replay", ["day", "--out", "reports"]):
        folder = Path(environ["CCV_DATA_DIR"])
        assert folder.is_dir()
        assert not {"DATABASE_URL", "REDIS_URL"} & environ.keys()
    assert not folder.exists()


def test_a_replay_uses_the_database_that_it_is_given(environ):
    with environment_for("replay", ["day", "--database=sqlite:///rehearsal.db"]):
        assert environ["DATABASE_URL"] == "sqlite:///rehearsal.db"
        assert environ["CCV_DATA_DIR"] != "/live"


def test_an_empty_option_does_not_fall_back_to_the_live_database(environ):
    with pytest.raises(SystemExit, match="2"), environment_for("restore", ["file", "--database", ""]):
        pass
