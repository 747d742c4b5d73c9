"""The pages and API routes that simulate and explain a requirement."""

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.common.models import AuditEntry
from ccvportal.market.models import Security
from settlement.registration.registering import determine_and_register
from tests import builders as make
from tests.clients import api, portal
from tests.margin.called_market import called_market, get, person, rows
from tests.margin.flat_market import store_closes
from tests.small_market import ACME


@pytest.fixture
def market(db):
    return called_market()


def test_the_simulator_takes_lines_by_hand_and_from_a_file_and_changes_nothing(market):
    beta = api(person(market, "BETA"))
    entries = AuditEntry.objects.count()
    file = SimpleUploadedFile(
        "ideas.csv", b"action,security,quantity,amount\nventa,ACMEA,200,\ndeposit,,,1000\n"
    )
    by_hand = {"action_1": "buy", "security_1": ACME, "quantity_1": "400", "price_1": "110", "file": file}
    result = beta.post("/api/v1/guarantees/simulator/", by_hand, format="multipart").json()["result"]
    # The mark becomes 110: 1,200 shares at 27.50 each, less a gain of 10.00 on the first 1,000.
    assert (result["requirement"], result["collateral"], result["shortfall"]) == (
        "23000.00",
        "21000.00",
        "2000.00",
    )
    assert AuditEntry.objects.count() == entries
    bad = SimpleUploadedFile("ideas.csv", b"action,security,quantity\nbuy,NOPE,1\nsell,ACMEA,\n")
    refused = beta.post("/api/v1/guarantees/simulator/", {"file": bad}, format="multipart")
    assert [error["row"] for error in refused.json()["errors"]] == [2, 3]
    assert beta.post("/api/v1/guarantees/simulator/", {"agent": "ALFA"}).status_code == 409


@pytest.mark.article("420.II")
def test_the_simulator_says_what_loading_the_trade_then_gives(market, settings):
    """BETA holds 1,000 bought at 100, and buys 100 at 80: 1,100 × 80 ÷ 4, and 1,000 × 20 lost."""
    beta = person(market, "BETA")
    line = {"action_1": "buy", "security_1": ACME, "quantity_1": 100, "price_1": "80"}
    result = api(beta).post("/api/v1/guarantees/simulator/", line).json()["result"]
    assert (result["requirement"], result["shortfall"]) == ("42000.00", "22000.00")
    assert result["marks"] == [{"security": ACME, "before": "100.000000", "after": "80.000000"}]
    browser = portal(beta)
    browser.cookies[settings.LANGUAGE_COOKIE_NAME] = "es-mx"
    page = browser.post("/guarantees/simulator/", line).text
    assert "Qué supone este cálculo" in page
    assert "80.00" in page
    market.trade("ALFA", "BETA", 100, "80")
    determine_and_register(market.stamp)
    found = get(beta, "guarantees/")
    assert (found["requirement"], found["shortfall"]) == ("42000.00", "22000.00")
    line["security_1"] = make.security("BI_CETES_250403").key
    assert api(beta).post("/api/v1/guarantees/simulator/", line).json()["code"] == "not_cleared"


@pytest.mark.article("412.I")
def test_the_simulator_says_that_a_withdrawal_above_the_excess_would_be_refused(market):
    """BETA has 20,000 against 25,000. With 6,000 more, it could take out 1,000 and not 1,500."""
    beta, lines = portal(person(market, "BETA")), {"action_1": "deposit", "amount_1": "6,000"}
    for amount, said in (("1,000", "would get no call"), ("1,500", "that much: it would lack $500.00")):
        lines |= {"action_2": "withdraw", "amount_2": amount}
        assert said in beta.post("/guarantees/simulator/", lines, headers={"accept-language": "en"}).text


def test_the_explanation_adds_up_and_says_what_changed(market):
    walmex = make.security("1_WALMEX_*")
    store_closes(walmex, 50 * np.cumprod(1 + np.random.default_rng(3).normal(0, 0.02, 250)))
    market.trade("BETA", "ALFA", 500, "50", security=walmex.key)
    make.bar(Security.objects.get(key=ACME), "2025-03-03", "96")
    market.run("15:30")
    beta = person(market, "BETA")
    path = f"guarantees/requirements/BETA/{get(beta, 'guarantees/')['determination']}/"
    found, lines = get(beta, path), rows(beta, f"{path}positions/", "security", "basis", "risk")
    assert (ACME, "flat", "28000.00") in lines  # a quarter of 96,000, and 4,000 lost
    assert sum(float(line[2]) for line in lines) == pytest.approx(float(found["requirement"]), abs=0.02)
    (account,) = found["accounts"]
    losses = [float(day["loss"]) for day in account["worst_days"]]
    assert (len(losses), np.mean(losses)) == (2, pytest.approx(float(account["portfolio"]), abs=0.01))
    changes = [float(found[f"change_from_{cause}"]) for cause in ("positions", "prices", "other")]
    assert sum(changes) == pytest.approx(float(found["requirement"]) - 25_000)
    assert (
        "Prices have been loaded" not in portal(beta).get(f"/{path}", headers={"accept-language": "en"}).text
    )
