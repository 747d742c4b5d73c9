"""Anyone may read the calendar and the parameters."""

from tests.api_rows import rows
from tests.builders import parameters
from tests.small_market import ACME, TUESDAY


def test_anyone_reads_the_calendar_and_the_parameters(page_market, client):
    assert ("2025-04-17",) in rows(client, "public/calendar/?year=2025", "date")
    parameters(lee_n=30)
    found = {
        row[0]: row[1:] for row in rows(client, "public/parameters/?limit=1000", "name", "value", "basis")
    }
    assert (found["lee_n"], found["lee_r"]) == (("30", "set"), ("0.05", "assumed"))
    assert ("settlement_days", "2") in rows(client, "public/parameters/?date=2024-05-24", "name", "value")


def test_a_date_outside_the_calendar_is_refused(page_market, alfa_api, client):
    page_market.trade("ALFA", "BETA", 1, "10")
    assert "from 2001 to 2100" in client.get("/public/timetable/?date=0001-01-01").text
    assert alfa_api.get("/api/v1/positions/?due=9999-12-31").json()["code"] == "invalid_input"
    assert (
        alfa_api.get(f"/api/v1/positions/{TUESDAY}/ALFA/ALFA/{ACME}/".replace("2025", "9999")).status_code
        == 404
    )
