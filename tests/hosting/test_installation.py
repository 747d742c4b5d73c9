"""The real commands, from an installed wheel and from an empty database."""

import csv
import json
import sqlite3
from contextlib import ExitStack, closing

import pytest

from tests.builders import at
from tests.processes import ROOT, SAFE_SETTINGS, Running, alive, ccv, get
from tests.servers import free_port

pytestmark = pytest.mark.slow

INPUTS = {
    "agents": "code,name,kind\nALFA,Alfa,clearing\nBETA,Beta,clearing\n",
    "securities": "security,market\n1_ACME_A,domestic\n",
    "trades": "trade_date,time,exchange,folio,security,seller,buyer,quantity,price\n"
    "2025-03-03,09:00:00,BMV,1,1_ACME_A,ALFA,BETA,100,10.50\n",
    "events": "at,action,agent,security,quantity,amount,reference\n"
    "2025-03-03 08:00,deposit,ALFA,,,1000000,\n2025-03-03 08:00,deposit,BETA,,,1000000,\n"
    "2025-03-04 08:10,deliver,ALFA,1_ACME_A,100,,\n2025-03-04 08:10,pay_in,BETA,,,1050,\n",
}


def test_a_replay_from_a_wheel_settles_and_leaves_only_its_reports(installed_ccv, tmp_path):
    for name in ("day", "scratch"):
        (tmp_path / name).mkdir()
    for name, text in INPUTS.items():
        (tmp_path / "day" / f"{name}.csv").write_text(text)
    live = {"DATABASE_URL": f"sqlite:///{tmp_path}/live.db", "CCV_DATA_DIR": tmp_path / "live"}
    arguments = ["replay", "day", "--out", "reports", "--until", "2025-03-04 09:00"]
    run = ccv(*arguments, cwd=tmp_path, program=installed_ccv, TMPDIR=tmp_path / "scratch", **live)
    assert run.returncode == 0, run.stderr

    rows = csv.DictReader((tmp_path / "reports" / "settled.csv").read_text().splitlines())
    settled = {row["agent"]: (row["quantity"], row["amount"]) for row in rows}
    assert settled == {"ALFA": ("-100", "1050.00"), "BETA": ("100", "-1050.00")}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["day", "reports", "scratch"]
    assert list((tmp_path / "scratch").iterdir()) == []


@pytest.mark.soak
def test_real_celery_and_beat_run_a_step_once(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    variables = SAFE_SETTINGS | {
        "CCV_DATA_DIR": tmp_path,
        "CCV_TICK_SECONDS": 0.5,
        "DJANGO_SETTINGS_MODULE": "tests.faults.harness.settings",
        "PYTHONPATH": ROOT,
    }
    (tmp_path / "wall-clock").write_text(at("08:00").isoformat())
    init = ccv("init", "--username", "ada", "--email", "ada@example.com", **variables)
    assert init.returncode == 0, init.stderr

    with ExitStack() as stack:
        books = stack.enter_context(
            closing(sqlite3.connect(tmp_path / "ccv.sqlite3", 60, isolation_level=None))
        )
        commands = (["serve", "--bind", address, "--processes", 1], ["worker"], ["beat"])
        serve, worker, beat = (stack.enter_context(Running(*command, **variables)) for command in commands)

        def runs():
            return books.execute("SELECT step FROM operations_steprun").fetchall()

        def another_tick():
            books.execute("DELETE FROM hosting_heartbeat")
            worker.wait_until_ok(f"http://{address}/healthz")

        another_tick()
        another_tick()
        assert runs() == [], "nothing may run during set-up"
        books.execute("UPDATE common_installation SET started_on = '2025-03-03'")
        worker.wait_for(lambda: ("netting",) in runs(), "the opening")
        another_tick()
        another_tick()
        assert runs().count(("netting",)) == 1

        assert get(f"http://{address}/accounts/login/").status_code == 200
        queues = worker.children()
        assert sorted(command.split()[-1] for command in queues.values()) == [
            "downloads",
            "exposure",
            "general",
            "timetable",
        ]
        assert [each.stop() for each in (beat, worker, serve)] == [0, 0, 0]
        assert not any(map(alive, queues))
        lines = [json.loads(line) for each in (serve, worker, beat) for line in each.output.splitlines()]
    assert [line["step"] for line in lines if line["message"] == "step done"].count("netting") == 1
    assert any(line["message"].startswith(f"Listening at: http://{address}") for line in lines)
    assert "/accounts/login/" in [line.get("route") for line in lines]
    # The test itself erases the signs of life, which the watchdog may notice.
    assert [
        line for line in lines if line["level"] == "error" and line.get("alert") != "process.silent"
    ] == []
