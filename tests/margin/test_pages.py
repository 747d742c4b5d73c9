"""The pages and API routes that simulate and explain a requirement."""

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.common.models import AuditEntry
from ccvportal.market.models import Security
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
    # 1,200 shares at 25.00 each, and 400 bought 10.00 above the mark.
    assert (result["requirement"], result["collateral"], result["shortfall"]) == (
        "34000.00",
        "21000.00",
        "13000.00",
    )
    assert AuditEntry.objects.count() == entries
    bad = SimpleUploadedFile("ideas.csv", b"action,security,quantity\nbuy,NOPE,1\nsell,ACMEA,\n")
    refused = beta.post("/api/v1/guarantees/simulator/", {"file": bad}, format="multipart")
    assert [error["row"] for error in refused.json()["errors"]] == [2, 3]
    assert beta.post("/api/v1/guarantees/simulator/", {"agent": "ALFA"}).status_code == 409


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
