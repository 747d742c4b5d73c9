"""Once the timetable runs, an upload or a feed takes only what it can store in two seconds."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common.audit import chain_faults
from ccvportal.common.models import AuditEntry, Installation, Notice
from ccvportal.imports import jumps, sizes
from ccvportal.imports.loading import LOADERS
from ccvportal.imports.models import Upload
from ccvportal.imports.processing import process
from ccvportal.interchange.depository import parts
from ccvportal.market.models import Security
from ccvportal.rulebook.parameters import definitions
from tests.builders import bar, parameters, user
from tests.clients import api
from tests.interchange.samples import post_file, send
from tests.small_market import ACME


@pytest.fixture(autouse=True)
def _running(page_market):
    Installation.objects.update(mode="demo")
    parameters(upload_rows="bounded")


def checked(client, kind, *lines):
    """The reason for which the upload is refused, or else its state."""
    number = post_file(client, "uploads/new/", "\n".join(lines).encode(), kind=kind).json()["result"][
        "number"
    ]
    process(number)
    upload = Upload.objects.get(number=number)
    return upload.bad_rows.values_list("cause", flat=True).first() or upload.state


def test_every_kind_has_a_bound_but_those_that_are_measured_otherwise():
    assert LOADERS.keys() - sizes.MOST_ROWS.keys() == {"trades", "prices", "advices"}


def test_a_row_too_many_is_refused_except_while_nobody_waits(oscar, monkeypatch):
    monkeypatch.setitem(sizes.MOST_ROWS, "securities", 2)
    client, lines = api(oscar), ["security,market", *(f"1_N{n}_A,domestic" for n in range(3))]
    assert checked(client, "securities", *lines[:-1]) == "ready"
    assert "At most 2 rows" in checked(client, "securities", *lines)
    Installation.objects.update(started_on=None)
    assert checked(client, "securities", *lines) == "ready"


def test_only_haircuts_that_change_count(oscar, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_HAIRCUTS", 1)
    client, lines = api(oscar), ["security,market,haircut", "1_N1_A,domestic,0.2", "1_N2_A,domestic,"]
    assert checked(client, "securities", *lines) == "ready"
    assert "at most 1 haircuts" in checked(client, "securities", *lines, "1_N3_A,domestic,0.3")


def test_a_history_of_prices_is_bounded_only_if_it_rewrites_what_is_stored(oscar, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_REWRITTEN_PRICES", 1)
    bar(Security.objects.get(key=ACME), "2025-02-28", "10")
    client, lines = api(oscar), ["date,security,close", f"2025-02-27,{ACME},10"]
    assert checked(client, "prices", *lines, f"2025-02-28,{ACME},10") == "ready"
    assert "at most 1 rows" in checked(client, "prices", *lines, f"2025-02-28,{ACME},100")


def test_the_check_of_a_long_history_looks_for_jumps_once(oscar, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_REWRITTEN_PRICES", 1)
    looked, closes = [], jumps._closes
    monkeypatch.setattr(
        jumps, "_closes", lambda sheet, period: looked.append(len(sheet)) or closes(sheet, period)
    )
    lines = ["date,security,close", f"2025-02-27,{ACME},10", f"2025-02-28,{ACME},10"]
    assert (checked(api(oscar), "prices", *lines), looked) == ("ready", [2])


def test_staff_upload_one_part_of_advices_at_a_time(oscar, monkeypatch):
    monkeypatch.setattr(parts, "ADVICES_A_PART", 2)
    client, lines = api(oscar), ["reference,sender,amount", *(f"R{n},ALFA,{n}" for n in range(1, 4))]
    assert checked(client, "advices", *lines[:-1]) == "ready"
    assert "too many advices" in checked(client, "advices", *lines)


def test_without_the_safeguard_an_upload_has_any_number_of_rows(oscar, monkeypatch):
    monkeypatch.setitem(sizes.MOST_ROWS, "securities", 1)
    assert definitions()["upload_rows"].default == "any_number"
    parameters(upload_rows="any_number")
    assert (
        checked(api(oscar), "securities", "security,market", "1_N1_A,domestic", "1_N2_A,domestic") == "ready"
    )


def test_an_exchange_is_told_its_bound_and_the_depository_has_none(oscar, monkeypatch):
    monkeypatch.setitem(sizes.MOST_FED_ROWS, "securities", 1)
    monkeypatch.setattr(sizes, "MOST_STATEMENT_DAYS", 1)
    listed = b"security,market\n1_N1_A,domestic\n1_N2_A,nowhere"
    answer = post_file(api(user("bolsa", "exchange")), "feeds/securities/", listed, exchange="BMV")
    assert (answer.status_code, answer.json()["code"]) == (409, "too_many_rows")
    two_days = "date,asset,balance\n2025-02-28,MXN,1\n2025-03-03,MXN,1"
    assert "at most 1 days" in checked(api(oscar), "statement", two_days)
    assert (
        post_file(api(user("indeval", "depository")), "feeds/statement/", two_days.encode()).status_code
        == 200
    )


def test_more_haircuts_take_no_more_queries_and_each_is_announced(page_market):
    def queries(numbers):
        rows = "".join(f"\n1_N{n}_A,domestic,0.{n}" for n in numbers)
        with CaptureQueriesContext(connection) as made:
            send(page_market, "securities", f"security,market,haircut{rows}".encode())
        return len(made)

    assert queries([1, 2]) == queries([3, 4, 5, 6])
    told = Notice.objects.filter(kind="eligibility.set").order_by("pk")
    assert [(each.values["security"], each.values["haircut"]) for each in told] == [
        (f"1_N{n}_A", f"{n}0.00") for n in range(1, 7)
    ]
    assert (AuditEntry.objects.filter(action="eligibility.set").count(), list(chain_faults())) == (6, [])
