"""Long downloads: asking, the worker's part, who may fetch, and what goes wrong."""

import errno
import hashlib
import io
import re
import zipfile
from datetime import timedelta
from html import unescape

import openpyxl
import pytest

from ccvportal.celery import app, periodic_tasks
from ccvportal.common.models import Installation
from ccvportal.common.real_time import real_now
from ccvportal.hosting import troubles
from ccvportal.interchange.formats.iso20022.envelopes import Mailbag
from ccvportal.portal.closed_days import day
from ccvportal.portal.interchange import outgoing
from ccvportal.web import exports, listings
from ccvportal.web.downloads import preparing
from ccvportal.web.models import PreparedFile
from tests.api_rows import post, rows
from tests.builders import user
from tests.clients import api, portal

LEGS = "/messages/2025-03-03/secl.001/?packing=xml"


class Killed(BaseException):
    """Nothing of a worker runs after it is killed, so no handler may catch this."""


@pytest.fixture(autouse=True)
def _three_sales(page_market, settings, tmp_path, monkeypatch):
    settings.DATA_DIR = tmp_path
    monkeypatch.setattr(preparing, "PROGRESS_SECONDS", 0)
    monkeypatch.setattr(troubles, "free_bytes", lambda: 10**12)
    for shares in (100, 200, 300):
        page_market.trade("ALFA", "BETA", shares, "10")


def ask(client, address=LEGS):
    answer = post(client, "downloads/new/", address=address)
    return answer["result"]["number"] if "result" in answer else answer["code"]


def about(client, number, *names):
    found = client.get(f"/api/v1/downloads/{number}/").json()
    return tuple(found[name] for name in names)


def fetch(client, number):
    answer = client.get(f"/api/v1/downloads/{number}/file/")
    return answer.getvalue() if answer.status_code == 200 else answer.json()["code"]


def files():
    return list(PreparedFile.folder().glob("*"))


def later(monkeypatch, **time):
    moment = real_now() + timedelta(**time)
    for module in ("downloads.preparing", "models"):
        monkeypatch.setattr(f"ccvportal.web.{module}.real_now", lambda: moment)


def after_the_first_part(patch, happen):
    """Something happens when a file of messages is partly written."""

    def packed(bag, _packing):
        bag.written = 1
        yield b"x" * 10_000
        happen()
        yield b"y"

    patch.setattr(Mailbag, "packed", packed)


def raising(error):
    def happen():
        raise error

    return happen


def test_a_token_that_only_reads_gets_the_same_file_as_the_direct_route_gives(ana):
    reader = api(ana, scopes=["read"])
    number = ask(reader, f"/api/v1{LEGS}")
    assert (about(reader, number, "state", "progress"), fetch(reader, number)) == (
        ("waiting", 0),
        "not_ready",
    )
    preparing.prepare_waiting()
    content = fetch(reader, number)
    assert content == reader.get(f"/api/v1{LEGS}").getvalue()
    assert re.findall(rb"<Unit>(\d+)</Unit>", content) == [b"100", b"200", b"300"]
    assert about(reader, number, "state", "progress", "name", "size", "sha256") == (
        *("ready", 100, "secl.001_2025-03-03.xml"),
        *(len(content), hashlib.sha256(content).hexdigest()),
    )


def test_a_lists_export_keeps_its_filters_and_its_language(alfa_api):
    english, workbook = (ask(alfa_api, f"/trades/?export={kind}&folio=2") for kind in ("csv", "xlsx"))
    PreparedFile.objects.filter(number=workbook).update(language="es-mx")
    preparing.prepare_waiting()
    assert fetch(alfa_api, english).splitlines()[1].startswith(b"2,BMV/2025-03-03/2/sell,Sale,")
    sheet = openpyxl.load_workbook(io.BytesIO(fetch(alfa_api, workbook))).active
    assert [row[2:7:2] for row in sheet.values] == [("Sentido", "Títulos", "Importe"), ("Venta", 200, 2000)]


def test_a_pages_link_gives_a_short_file_at_once_and_prepares_a_long_one(page_market, ana, monkeypatch):
    Installation.objects.update(mode="demo")
    page_market.run("23:00")
    browser = portal(ana)
    links = [
        unescape(re.search(rf'href="([^"]*{part}[^"]*)"', browser.get(page).text)[1])
        for page, part in (("/messages/?day=2025-03-03", "/all/"), ("/trades/", "xlsx"), ("/days/", "/pack/"))
    ]
    at_once = [zipfile.ZipFile(io.BytesIO(browser.get(link).getvalue())).namelist() for link in links]
    monkeypatch.setattr(outgoing, "LONG_MESSAGES", 2)
    monkeypatch.setattr(listings, "LONG_WORKBOOK_ROWS", 2)
    monkeypatch.setattr(day, "LONG_PACK_TRADES", 2)
    for link, names in zip(links, at_once, strict=True):
        form = browser.get(link, follow=True)
        page = browser.post(form.redirect_chain[0][0], form.context["form"].initial).url
        assert "Waiting for its turn" in browser.get(page).text
        preparing.prepare_waiting()
        assert f'href="{page}file/"' in browser.get(page).text
        assert zipfile.ZipFile(io.BytesIO(browser.get(f"{page}file/").getvalue())).namelist() == names
        assert browser.get(link.replace("prepare_if_long=1", "")).streaming


def test_only_who_asked_may_see_fetch_or_discard_it(page_market, alfa_api, oscar):
    number = ask(alfa_api)
    preparing.prepare_waiting()
    for other in (api(user("abel", "operator", agent=page_market["ALFA"])), api(oscar)):
        assert rows(other, "downloads/", "number") == []
        assert other.get(f"/api/v1/downloads/{number}/").status_code == 404
        assert other.get(f"/api/v1/downloads/{number}/file/").status_code == 404
        assert other.post(f"/api/v1/downloads/{number}/discard/", {}).status_code == 404
    assert rows(alfa_api, "downloads/", "number", "state") == [(number, "ready")]


def test_a_change_of_roles_withholds_the_file_and_stops_one_that_waits(oscar):
    client = api(oscar)
    ready = ask(client)
    preparing.prepare_waiting()
    waiting = ask(client)
    oscar.roles = ["committee"]
    oscar.save()
    preparing.prepare_waiting()
    assert fetch(client, ready) == "access_changed"
    assert about(client, waiting, "state", "failure") == ("failed", "access_changed")


def test_an_address_that_gives_this_user_no_such_file_is_refused(alfa_api, monkeypatch):
    for address in (
        *("/audit/?export=csv", "/trades/", "/trades/?export=pdf", "/trades/?export=csv&due=soon"),
        *("/trades/?export=csv&agent=BETA", f"{LEGS}&agent=BETA", "/messages/2025-03-03/secl.999/"),
        *(
            "/days/2025-03-03/pack/",
            "/today/",
            "/accounts/logout/",
            "trades",
            "/trades/?export=csv&client=%00",
        ),
    ):
        assert ask(alfa_api, address) == "not_a_download", address
    monkeypatch.setattr(exports, "MAX_XLSX_ROWS", 2)
    assert ask(alfa_api, "/trades/?export=xlsx") == "too_many_rows"
    assert not PreparedFile.objects.exists()


def test_asking_twice_is_one_download_and_a_fourth_must_wait(alfa_api):
    assert ask(alfa_api, "/trades/?export=csv&folio=1") == ask(alfa_api, "/trades/?folio=1&export=csv")
    asked = [ask(alfa_api, f"/trades/?export=csv&folio={folio}") for folio in (2, 3, 4)]
    assert (asked[-1], PreparedFile.objects.count()) == ("too_many_downloads", 3)


def test_progress_shows_while_it_is_written_and_discarding_stops_the_worker(alfa_api, monkeypatch):
    number, seen = ask(alfa_api), []

    def look_and_discard():
        seen.append(about(alfa_api, number, "state", "progress"))
        post(alfa_api, f"downloads/{number}/discard/")

    after_the_first_part(monkeypatch, look_and_discard)
    preparing.prepare_waiting()
    assert seen == [("preparing", 33)]
    assert (about(alfa_api, number, "state"), fetch(alfa_api, number), files()) == (
        ("discarded",),
        "no_file",
        [],
    )


def test_a_killed_workers_download_is_written_again_whole(alfa_api, monkeypatch):
    number = ask(alfa_api)
    with monkeypatch.context() as patch, pytest.raises(Killed):  # noqa: PT012
        after_the_first_part(patch, raising(Killed()))
        preparing.prepare_waiting()
    preparing.prepare_waiting()
    assert fetch(alfa_api, number) == "not_ready"
    later(monkeypatch, minutes=3)
    preparing.prepare_waiting()
    assert (fetch(alfa_api, number), len(files())) == (alfa_api.get(f"/api/v1{LEGS}").getvalue(), 1)


def test_one_that_kills_three_workers_is_given_up(alfa_api, monkeypatch):
    number = ask(alfa_api)
    after_the_first_part(monkeypatch, raising(Killed()))
    for minutes in (3, 6, 9):
        with pytest.raises(Killed):
            preparing.prepare_waiting()
        later(monkeypatch, minutes=minutes)
    preparing.prepare_waiting()
    assert (about(alfa_api, number, "state", "failure"), files()) == (("failed", "broke_off"), [])


def test_a_worker_that_was_given_up_for_dead_spoils_nothing(alfa_api, monkeypatch):
    number, usual = ask(alfa_api), Mailbag.packed

    def another_takes_it_up():
        monkeypatch.setattr(Mailbag, "packed", usual)
        later(monkeypatch, minutes=3)
        preparing.prepare_waiting()

    after_the_first_part(monkeypatch, another_takes_it_up)
    preparing.prepare_waiting()
    assert (fetch(alfa_api, number), len(files())) == (alfa_api.get(f"/api/v1{LEGS}").getvalue(), 1)


@pytest.mark.parametrize("trouble", ["full", "nearly full", "fault"])
def test_a_failure_says_why_leaves_no_file_and_can_be_asked_for_again(ana, alfa_api, monkeypatch, trouble):
    number = ask(alfa_api)
    with monkeypatch.context() as patch:
        happen = {
            "full": raising(OSError(errno.ENOSPC, "No space left on device")),
            "nearly full": lambda: patch.setattr(troubles, "free_bytes", lambda: 10**8),
            "fault": raising(KeyError("secret")),
        }
        after_the_first_part(patch, happen[trouble])
        preparing.prepare_waiting()
    code = "server_error" if trouble == "fault" else "disk_full"
    assert (about(alfa_api, number, "state", "failure"), files()) == (("failed", code), [])
    page = portal(ana).get(f"/downloads/{number}/").text
    assert ("Ask for it again" in page, "secret" in page) == (True, False)


def test_a_file_lasts_a_day_and_its_row_a_week(alfa_api, monkeypatch):
    number = ask(alfa_api)
    preparing.prepare_waiting()
    (PreparedFile.folder() / "left-by-a-crash.1").touch()
    later(monkeypatch, hours=23)
    preparing.clear_away()
    assert (about(alfa_api, number, "state"), len(files())) == (("ready",), 1)
    later(monkeypatch, hours=25)
    assert (about(alfa_api, number, "state"), fetch(alfa_api, number)) == (("expired",), "no_file")
    preparing.clear_away()
    assert files() == []
    later(monkeypatch, days=8)
    preparing.clear_away()
    assert rows(alfa_api, "downloads/", "number") == []


def test_only_the_latest_files_are_kept_and_a_missing_one_is_expired(alfa_api, monkeypatch):
    monkeypatch.setattr(preparing, "MOST_FILES_A_USER", 2)
    for folio in (1, 2, 3):
        ask(alfa_api, f"/trades/?export=csv&folio={folio}")
    preparing.prepare_waiting()
    assert (rows(alfa_api, "downloads/", "state"), len(files())) == (
        [("ready",), ("ready",), ("expired",)],
        2,
    )
    PreparedFile.objects.latest("pk").path.unlink()
    assert rows(alfa_api, "downloads/", "state")[0] == ("expired",)


def test_downloads_delay_no_other_work_and_need_no_message(alfa_api):
    queues = {app.amqp.router.route({}, f"downloads.{name}")["queue"].name for name in ("prepare", "sweep")}
    assert (queues, "downloads.sweep" in periodic_tasks()) == ({"downloads"}, True)
    number = ask(alfa_api)
    app.tasks["downloads.sweep"]()
    assert about(alfa_api, number, "state") == ("ready",)
