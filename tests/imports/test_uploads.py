from datetime import timedelta
from unittest import mock

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.utils import timezone, translation
from django.utils.translation import gettext

from ccvportal.imports import processing, tasks
from ccvportal.imports.models import Upload
from ccvportal.ledger.models import Balance
from ccvportal.market.models import Bar, Split
from ccvportal.web.models import Approval
from settlement.models import Trade
from tests import builders as a
from tests.clients import api, portal

pytestmark = pytest.mark.django_db

PRICES = "date,security,close\n2025-02-26,ACMEA,10\n2025-02-27,ACMEA,12\n2025-02-28,ACMEA,N/E\n"
JUMP = "date,security,close\n2025-02-28,ACMEA,5\n"
BALANCES = "owner,account,asset,balance\nCCV,pool,MXN,1000\n"
TRADES = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price\n"
TRADE = "2025-03-03,09:00,BMV,1,ACMEA.MX,ALFA,BETA,100,10.50\n"


@pytest.fixture(autouse=True)
def acme():
    a.install("demo", "10:00")
    a.agent("ALFA")
    a.agent("BETA")
    return a.security()


@pytest.fixture
def staff():
    return api(a.user("ana", "operations"))


def send(client, path, text, **values):
    values["file"] = SimpleUploadedFile("file.csv", text.encode())
    return client.post(f"/api/v1/{path}/", values, format="multipart", HTTP_ACCEPT_LANGUAGE="en")


def checked(client, kind, text, **options):
    """The upload's address in the API, once a worker has checked it."""
    number = send(client, "uploads/new", text, kind=kind, **options).json()["result"]["number"]
    tasks.process(number)
    return f"/api/v1/uploads/{number}/"


def confirm(client, address, **values):
    response = client.post(address + "confirm/", values)
    tasks.sweep()
    return response


def test_an_upload_shows_what_it_understood_and_is_stored_only_when_confirmed(staff):
    address = checked(staff, "prices", PRICES)
    found = staff.get(address).json()
    assert (found["state"], found["records"], found["new"], found["last_day"]) == (
        "ready",
        2,
        2,
        "2025-02-27",
    )
    assert found["sample"][1] == {"row": 3, "cells": ["2025-02-27", "1_ACME_A", *["12.00"] * 4]}
    assert "no value or zero: 1" in found["warnings"][0]
    assert not Bar.objects.exists()
    confirm(staff, address)
    assert (staff.get(address).json()["state"], Bar.objects.count()) == ("loaded", 2)
    assert confirm(staff, address).status_code == 409


def test_the_worker_is_called_when_the_upload_commits(staff, django_capture_on_commit_callbacks):
    with mock.patch("celery.Celery.send_task") as send_task, django_capture_on_commit_callbacks(execute=True):
        send(staff, "uploads/new", PRICES, kind="prices")
        send_task.assert_not_called()
    send_task.assert_called_once_with(tasks.process.name, [1])


def test_a_jump_from_the_stored_close_needs_confirming(staff, acme):
    a.bar(acme, "2025-02-27", 10)
    address = checked(staff, "prices", JUMP)
    assert [(jump["date"], jump["change"]) for jump in staff.get(address).json()["jumps"]] == [
        ("2025-02-28", "-0.5")
    ]
    assert confirm(staff, address).json()["code"] == "price_jump"
    confirm(staff, address, accept_jumps=True)
    assert Bar.objects.count() == 2


def test_a_recorded_split_is_no_jump(staff, acme):
    a.bar(acme, "2025-02-27", 10)
    Split.objects.create(security=acme, effective_on="2025-02-28", new=2, old=1)
    assert staff.get(checked(staff, "prices", JUMP)).json()["jump_count"] == 0


def test_bad_rows_come_back_as_a_file_and_nothing_is_loaded(staff):
    text = (
        TRADES
        + TRADE
        + TRADE.replace("1,ACMEA.MX", "2,=NO")
        + TRADE.replace(",1,", ",3,").replace(",100,", ",0,")
    )
    address = checked(staff, "trades", text)
    assert confirm(staff, address).status_code == 409
    _header, security, quantity = staff.get(address + "bad-rows/file/").getvalue().decode().splitlines()
    assert security.startswith("3,security,")
    assert security.endswith(",2025-03-03,09:00,BMV,2,'=NO,ALFA,BETA,100,10.50")
    assert quantity.startswith("4,quantity,")
    assert not Trade.objects.exists()


def test_an_ambiguous_file_is_checked_again_with_the_option(staff):
    address = checked(staff, "rates", "Fecha,TIIE\n03/02/2025,9.75\n")
    assert "--date-order" in staff.get(address + "bad-rows/").json()["results"][0]["cause"]
    page = portal(a.user("olga", "operations")).get(address.removeprefix("/api/v1")).text
    assert ("Choose the date order." in page, "--date-order" in page) == (True, False)
    number = staff.post(address + "check/", {"date_order": "dmy"}).json()["result"]["number"]
    tasks.process(number)
    assert staff.get(f"/api/v1/uploads/{number}/").json()["first_day"] == "2025-02-03"


def test_a_dead_workers_upload_is_taken_up_again_but_not_for_ever(staff):
    for _upload in range(2):
        send(staff, "uploads/new", PRICES, kind="prices")
    Upload.objects.update(claimed_at=timezone.now(), attempts=1)
    tasks.sweep()
    assert Upload.objects.filter(state="checking").count() == 2
    Upload.objects.update(claimed_at=timezone.now() - processing.ABANDONED_AFTER - timedelta(seconds=1))
    Upload.objects.filter(number=2).update(attempts=processing.MOST_ATTEMPTS)
    tasks.sweep()
    assert dict(Upload.objects.values_list("number", "state")) == {1: "ready", 2: "refused"}


def test_a_discarded_upload_stays_discarded(staff):
    send(staff, "uploads/new", PRICES, kind="prices")
    staff.post("/api/v1/uploads/1/discard/", {})
    tasks.process(1)
    assert Upload.objects.get().state == "discarded"


def test_opening_balances_need_a_second_person_once_the_timetable_runs(staff):
    request = confirm(staff, checked(staff, "balances", BALANCES)).json()["approval"]
    assert not Balance.objects.exists()
    colleague = a.user("beto", "operations")
    assert "CCV · pool · MXN · 1,000.00" in portal(colleague).get(f"/approvals/{request}/").text
    assert api(colleague).post(f"/api/v1/approvals/{request}/approve/", {}).status_code == 200
    tasks.sweep()
    assert Balance.objects.get(kind="pool").amount == 100_000


@pytest.mark.article("3002")
def test_the_feed_is_safe_to_send_twice_and_is_only_the_exchanges(staff):
    exchange = api(a.user("bmv", "exchange"))
    results = [send(exchange, "feeds/trades", TRADES + TRADE).json()["result"] for _time in range(2)]
    assert [(result["new"], result["unchanged"]) for result in results] == [(1, 0), (0, 1)]
    for bad, column in ((TRADE.replace("10.50", "11"), "folio"), (TRADE.replace("10.50", "x"), "price")):
        refused = send(exchange, "feeds/trades", TRADES + bad)
        assert [(error["row"], error["field"]) for error in refused.json()["errors"]] == [(2, column)]
    assert Trade.objects.get().amount == 105_000
    assert send(staff, "feeds/trades", TRADES + TRADE).status_code == 403
    assert send(exchange, "uploads/new", PRICES, kind="prices").status_code == 403


def test_the_command_rehearses_asks_about_jumps_and_leaves_guarded_files_to_the_portal(
    tmp_path, capsys, acme
):
    def run(kind, text, *options):
        (tmp_path / "file.csv").write_text(text)
        call_command("import", kind, tmp_path / "file.csv", *options)
        return capsys.readouterr().out

    assert run("prices", PRICES, "--dry-run") == "Would store: 2 new, 0 corrected, 0 already there.\n"
    assert run("prices", PRICES) == "Stored: 2 new, 0 corrected, 0 already there.\n"
    with pytest.raises(CommandError, match="--accept-jumps"):
        run("prices", JUMP)
    assert run("prices", JUMP, "--accept-jumps").startswith("Stored: 1 new")
    with pytest.raises(CommandError, match="second person"):
        run("balances", BALANCES)


def in_spanish(path):
    reader = portal(a.user(f"lector{len(path)}", "risk"))
    reader.cookies[settings.LANGUAGE_COOKIE_NAME] = "es-mx"
    return reader.get(path.removeprefix("/api/v1")).getvalue().decode()


def test_bad_rows_are_read_in_the_readers_language(staff):
    rows = TRADE.replace("ALFA", "NADIE") + TRADE.replace(",1,", ",2,").replace(",100,", ",,")
    address = checked(staff, "trades", TRADES + rows)
    english = [row["cause"] for row in staff.get(address + "bad-rows/").json()["results"]]
    assert sorted(english) == ["This cell is empty, and is required.", "unknown agent NADIE"]
    with translation.override("es-mx"):
        spanish = [
            gettext("This cell is empty, and is required."),
            gettext("unknown agent %(name)s") % {"name": "NADIE"},
        ]
    for path in ("", "bad-rows/", "bad-rows/file/"):
        text = in_spanish(address + path)
        assert [cause in text for cause in (*spanish, *english)] == [True, True, False, False]


def test_the_approver_reads_warnings_in_their_own_language(staff):
    address = checked(staff, "balances", BALANCES + "Source: the books\n")
    assert staff.get(address).json()["warnings"] == ["Skipped notes or repeated headers: 1 (rows 3)."]
    assert confirm(staff, address).status_code == 202
    for path in (address, f"/approvals/{Approval.objects.get().number}/"):
        assert "Notas o encabezados repetidos que se omitieron: 1 (filas 3)." in in_spanish(path)
