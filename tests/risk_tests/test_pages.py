"""The risk desk's pages for the funds and the stress test."""

import pytest

from tests.clients import portal
from tests.margin.called_market import approved, called_market, get, post, rows, staff
from tests.small_market import TUESDAY


@pytest.fixture
def market(db):
    return called_market()


def test_staff_record_yield_and_own_cash_and_define_a_scenario(market):
    desk, second, risk = staff("operations"), staff("operations", "second"), staff("risk")
    approved(desk, second, "risk/funds/own-cash/", account="reserve", amount="300", reference="Board 7")
    approved(desk, second, "risk/yields/new/", date="2025-03-03", amount="12", reference="Bank")
    post(risk, "risk/stress/scenarios/new/", scenario="Crash", per_cent="-40")
    assert rows(risk, "risk/stress/now/", "defaulters", "uncovered", "outcome")[0] == (
        "BETA",
        "20000.00",
        "exceeded",
    )
    market.run(f"{TUESDAY} 08:00")
    assert [row["cash"] for row in get(risk, "risk/funds/")["funds"]] == ["120012.00", "0.00", "300.00"]
    assert "$20,000.00" in portal(risk).get("/risk/stress/").text
    post(risk, "risk/stress/scenarios/remove/", scenario="Crash")
    assert rows(risk, "risk/stress/scenarios/", "scenario") == []
