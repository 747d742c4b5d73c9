"""A box that the pages have gained does not refuse a program that knows nothing of it."""

import pytest

from tests import builders
from tests.clients import api
from tests.corporate_actions.stage import TUESDAY, WEDNESDAY
from tests.defaults.stage import Stage
from tests.small_market import ACME, Market

pytestmark = pytest.mark.django_db


def test_a_large_dividend_is_questioned_only_if_the_program_asks():
    Stage().trade("VEND", "ALFA", 1000, "10", term=2)
    program = api(builders.user("ana", "operations"))
    terms = {
        "security": ACME,
        "per_share": "8.50",
        "record_date": TUESDAY,
        "paid_on": WEDNESDAY,
        "source": "1",
    }
    asked = program.post("/api/v1/corporate-actions/dividends/", {**terms, "confirmed": False})
    assert asked.json()["code"] == "implausible_terms"
    assert program.post("/api/v1/corporate-actions/dividends/", terms).status_code == 202


def test_a_large_premium_is_questioned_only_if_the_program_asks():
    market = Market("ALFA", mode="demo")
    program = api(builders.user("ana", "operator", agent=market["ALFA"]))
    terms = {"security": ACME, "quantity": 100, "premium": "180"}
    asked = program.post("/api/v1/fails/loans/offers/new/", {**terms, "accept_jump": False})
    assert asked.json()["code"] == "large_premium"
    assert program.post("/api/v1/fails/loans/offers/new/", terms).status_code == 200
