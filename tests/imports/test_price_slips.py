"""Slips in prices: a history that is already adjusted, a large correction, a missing column, a wrong day."""

import json
from datetime import date
from fractions import Fraction

import pytest
from django.core.management import CommandError, call_command

from ccvportal.common.models import AuditEntry
from ccvportal.imports import tasks
from ccvportal.market.models import Bar, Rate, Split
from ccvportal.market.rules import PastSplit, splits_applied
from ccvportal.market.securities import security_by_key
from tests import builders as a
from tests.clients import api, portal
from tests.imports.test_uploads import checked, confirm
from tests.small_market import ACME, Market

pytestmark = pytest.mark.django_db

YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"


@pytest.fixture
def acme():
    a.install("demo", "10:00")
    return a.security()


@pytest.fixture
def staff():
    return api(a.user("ana", "operations"))


def yahoo(**closes):
    """Days of February 2025, as ``d25=10``."""
    return YAHOO + "".join(f"2025-02-{day[1:]},{c},{c},{c},{c},1,100\n" for day, c in closes.items())


def stored(*names):
    rows = Bar.objects.order_by("date").values_list(*names or ["close"])
    return [tuple(figure / 1e6 for figure in row) if names else row[0] / 1e6 for row in rows]


def approve(answer, name="beto"):
    """The approver's page, once the request has been approved."""
    colleague, number = a.user(name, "operations"), answer.json()["approval"]
    page = portal(colleague).get(f"/approvals/{number}/").text
    assert api(colleague).post(f"/api/v1/approvals/{number}/approve/", {}).status_code == 200
    tasks.sweep()
    return page


def split(security, day, new, old=1):
    Split.objects.create(security=security, effective_on=f"2025-02-{day}", new=new, old=old)


def test_a_history_downloaded_after_a_split_is_stored_as_traded(acme, staff):
    a.bar(acme, "2025-02-25", 100)
    split(acme, 27, 3)
    # 100 / 3 and 102 / 3, as a site rounds them; the 27th is after the split.
    address = checked(staff, "prices", yahoo(d25="33.33", d26="34.00", d27="34.50"), security=ACME)
    found = staff.get(address).json()
    assert (found["jump_count"], found["new"], found["changed"], found["unchanged"]) == (0, 2, 0, 1)
    assert "1_ACME_A before 2025-02-27 were already adjusted" in found["warnings"][0]
    assert confirm(staff, address).status_code == 200
    assert stored() == [100, 102, 34.5]


def test_a_history_adjusted_for_a_split_that_is_not_recorded_has_its_cause_named(acme, staff):
    for day, close in ((24, 100), (25, 101), (26, 104)):
        a.bar(acme, f"2025-02-{day}", close)
    found = staff.get(checked(staff, "prices", yahoo(d24=25, d25="25.25", d26=26), security=ACME)).json()
    assert (found["needs_second_person"], "are 4 times those in the file" in found["warnings"][0]) == (
        True,
        True,
    )
    assert (
        staff.get(checked(staff, "prices", yahoo(d24=25, d25=28, d26=26), security=ACME)).json()["warnings"]
        == []
    )


def test_a_history_as_traded_is_left_alone(acme, staff):
    split(acme, 27, 3)
    rows = "date,security,close\n2025-02-26,ACMEA,102\n2025-02-27,ACMEA,34.5\n"
    confirm(staff, checked(staff, "prices", rows))
    assert stored() == [102, 34.5]


def test_a_download_that_ends_before_the_split_and_meets_no_stored_price_must_be_told(acme, staff):
    split(acme, 27, 3)
    address = checked(staff, "prices", yahoo(d25=34), security=ACME)
    assert "Nothing shows whether" in staff.get(address + "bad-rows/").json()["results"][0]["cause"]
    confirm(staff, checked(staff, "prices", yahoo(d25=34), security=ACME, basis="adjusted"))
    confirm(staff, checked(staff, "prices", yahoo(d24=103), security=ACME, basis="as_traded"))
    assert stored() == [103, 102]


@pytest.mark.parametrize(
    ("closes", "applied"),
    [((100, 50, 500), 0), ((50, 50, 500), 1), ((500, 500, 500), 2)],
    ids=["as traded", "downloaded between them", "downloaded after both"],
)
def test_a_history_is_adjusted_for_the_splits_before_its_download(closes, applied):
    # Two for one on the 11th, and one for ten on the 12th, of a share that never moves.
    splits = [PastSplit(date(2025, 2, 11), Fraction(2)), PastSplit(date(2025, 2, 12), Fraction(1, 10))]
    given = {date(2025, 2, 10 + day): close for day, close in enumerate(closes)}
    assert splits_applied(given, {}, splits) == applied


@pytest.fixture
def position():
    """ALFA is long 100,000 shares at 100, at a flat rate of 25%: 2,500,000 of risk."""
    market = Market("ALFA", "BETA")
    a.bar(security_by_key(ACME), "2025-02-28", 100)
    market.run("09:00")
    market.trade("BETA", "ALFA", 100_000, "100")
    market.run("15:05")
    a.bar(security_by_key(ACME), "2025-03-03", 100)
    a.install("demo", "15:05")


def test_a_large_correction_waits_for_a_second_person_who_sees_the_effect_on_margin(position, staff):
    address = checked(staff, "prices", "date,security,close\n2025-03-03,ACMEA,60\n")
    # At 60: 25% of 6,000,000, and the 4,000,000 lost to market.
    alfa = next(row for row in staff.get(address).json()["margin"] if row["agent"] == "ALFA")
    assert (alfa["requirement_before"], alfa["requirement"]) == ("2500000.00", "5500000.00")
    answer = confirm(staff, address, accept_jumps=True)
    assert (answer.status_code, stored()) == (202, [100, 100])
    assert "$2,500,000.00 → $5,500,000.00" in approve(answer)
    assert stored() == [100, 60]


def test_so_does_one_that_is_typed_and_the_command_line_refuses_it(position, staff, tmp_path):
    (file := tmp_path / "prices.csv").write_text("date,security,close\n2025-03-03,ACMEA,60\n")
    with pytest.raises(CommandError, match="second person"):
        call_command("import", "prices", file, "--accept-jumps")
    entry = {"security": ACME, "date": "2025-03-03", "accept_jump": True}
    assert staff.post("/api/v1/prices/new/", {**entry, "close": "100.00"}).status_code == 200
    answer = staff.post("/api/v1/prices/new/", {**entry, "close": "60"})
    assert stored() == [100, 100]
    assert "$2,500,000.00 → $5,500,000.00" in approve(answer)
    assert stored() == [100, 60]


def test_a_jump_that_appears_after_the_check_sends_the_file_back(acme, staff):
    address = checked(staff, "prices", "date,security,close\n2025-02-28,ACMEA,100\n")
    a.bar(acme, "2025-02-27", 10)
    confirm(staff, address, accept_jumps=True)
    found = staff.get(address).json()
    assert (found["state"], found["jump_count"], stored()) == ("ready", 1, [10])
    assert "changed after it was checked" in found["warnings"][0]
    confirm(staff, address, accept_jumps=True)
    assert stored() == [10, 100]


def test_a_close_alone_keeps_the_stored_open_high_and_low(acme, staff):
    a.bar(acme, "2025-02-26", 10, 11, 9, 10.5)
    a.bar(acme, "2025-02-27", 10, 11, 9, 10.5)
    a.bar(acme, "2025-02-28", 10)
    rows = "2025-02-26,ACMEA,10.5\n2025-02-27,ACMEA,11.25\n2025-02-28,ACMEA,10.25\n"
    address = checked(staff, "prices", "date,security,close\n" + rows)
    assert staff.get(address).json()["unchanged"] == 1
    confirm(staff, address)
    staff.post("/api/v1/prices/new/", {"security": ACME, "date": "2025-02-26", "close": "10.75"})
    # The high makes room for a close above it, and a bar that was only a close stays one.
    assert stored("open", "high", "low", "close") == [(10, 11, 9, 10.75), (10, 11.25, 9, 11.25), (10.25,) * 4]


def test_a_price_or_rate_on_a_weekend_is_refused(acme, staff):
    address = checked(staff, "prices", "date,security,close\n2025-03-02,ACMEA,10\n")
    (row,) = staff.get(address + "bad-rows/").json()["results"]
    assert (row["column"], "weekend" in row["cause"]) == ("date", True)
    typed = {"date": "2025-03-01", "security": ACME, "close": "10"}
    assert staff.post("/api/v1/prices/new/", typed).status_code == 409
    assert (
        staff.post("/api/v1/rates/new/", {"date": "2025-03-01", "rate": "FIX", "value": "20"}).status_code
        == 409
    )
    assert not Bar.objects.exists()
    assert not Rate.objects.exists()


def test_prices_and_rates_are_removed_with_a_second_person_and_the_audit_keeps_them(acme, staff):
    for day in (26, 27, 28):
        a.bar(acme, f"2025-02-{day}", day)
    a.rate("FIX", "2025-02-28", "20")
    days = {"security": ACME, "first_day": "2025-02-27", "reason": "Another security's"}
    assert "27.00 → —" in approve(staff.post("/api/v1/prices/remove/", days))
    assert stored() == [26, 28]
    assert json.loads(AuditEntry.objects.get(action="prices.remove").details)["bars"] == [
        ["2025-02-27", *[27_000_000] * 4]
    ]
    assert staff.post("/api/v1/prices/remove/", days).json()["code"] == "no_prices"
    approve(
        staff.post("/api/v1/rates/remove/", {"rate": "FIX", "date": "2025-02-28", "reason": "x"}), "carla"
    )
    assert not Rate.objects.exists()


def test_a_slip_in_the_open_high_or_low_is_questioned_and_its_correction_takes_two(acme, staff):
    entry = {"security": ACME, "date": "2025-02-28", "close": "31", "high": "315"}
    assert "from 31.00 to 315.00" in staff.post("/api/v1/prices/new/", entry).json()["detail"]
    staff.post("/api/v1/prices/new/", entry | {"accept_jump": True})
    answer = staff.post("/api/v1/prices/new/", entry | {"high": "31.5", "accept_jump": True})
    assert stored("high", "close") == [(315, 31)]
    assert "315.00 → 31.50" in approve(answer)
    assert stored("high", "close") == [(31.5, 31)]
