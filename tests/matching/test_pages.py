"""Comparing a broker's file, claiming from the result, and allocating from it."""

import html
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.matching import comparing
from settlement.models import Claim
from tests.allocations.brokers import Broker
from tests.builders import MONDAY
from tests.small_market import TUESDAY, Market

pytestmark = pytest.mark.django_db
BLOTTER = """Reporte de ejecuciones
No. Orden,Emisora,Serie,C/V,Títulos,Precio,Contrato
O-1,ACME,A,V,300,$10.07,Zorrilla
O-2,ACME,A,C,"1,000",10.60,Zorrilla
O-3,NADA,B,C,5,1.00,Zorrilla
Total,,,,"1,305",,
"""


@pytest.fixture
def market():
    market = Market("ALFA", "BETA", "GAMA")
    market.run("09:00")
    for terms in (
        "ALFA BETA 100 10",
        "ALFA BETA 200 10.10",
        "BETA ALFA 1000 10.50",
        "GAMA ALFA 70 9",
        "BETA GAMA 5 1",
    ):
        seller, buyer, shares, price = terms.split()
        market.trade(seller, buyer, int(shares), price)
    market.run("09:30")
    return market


@pytest.mark.article("334")
def test_a_blotter_is_compared_and_what_is_not_ours_is_claimed_in_one_click(market):
    alfa = Broker(market["ALFA"])
    result = alfa.upload("matching/new/", BLOTTER)["result"]
    assert [result[name] for name in ("matched", "differs", "only_at_ccv", "only_in_file")] == [2, 1, 1, 1]
    assert alfa.rows("matching/1/lines/", "outcome", "row", "key", "differs_in", "claim_by") == [
        ("differs", 4, f"BMV/{MONDAY}/3/buy", ["price"], f"{TUESDAY}T09:30:00-06:00"),
        ("only_at_ccv", None, f"BMV/{MONDAY}/4/buy", [], f"{TUESDAY}T09:30:00-06:00"),
        ("only_in_file", 5, None, [], None),
        ("matched", 3, f"BMV/{MONDAY}/1/sell", [], None),
        ("matched", 3, f"BMV/{MONDAY}/2/sell", [], None),
    ]
    first, _second = map(
        html.unescape, re.findall(r'href="([^"]*/claim/[^"]*)"', alfa.portal.get("/matching/1/").text)
    )
    reason = html.unescape(
        re.search(r"<textarea[^>]*>\s*(.*?)</textarea>", alfa.portal.get(first).text, re.S)[1]
    )
    assert alfa.portal.post(first, {"reason": reason}).status_code == 302
    assert [word in Claim.objects.get().reason for word in ("10.50", "10.60", "Zorrilla", "O-2")] == [
        True,
        True,
        False,
        False,
    ]
    assert [bool(by) for (by,) in alfa.rows("matching/1/lines/", "claim_by")[:2]] == [False, True]

    alfa.api.post("/api/v1/matching/1/allocate/")
    assert alfa.allocations() == [(1, "sell", "Zorrilla", 100), (2, "sell", "Zorrilla", 200)]
    assert Broker(market["BETA"]).api.get("/api/v1/matching/1/lines/").status_code == 404
    market.run(f"{TUESDAY} 09:31")
    assert "/claim/" not in alfa.portal.get("/matching/1/").text


def test_bad_rows_are_named_and_only_the_latest_comparisons_are_kept(market, monkeypatch):
    monkeypatch.setattr(comparing, "KEPT", 2)
    alfa, good = Broker(market["ALFA"]), {"side": "buy", "security": "ACME A", "quantity": 5, "price": 1}
    bad = [good, {**good, "side": "both"}, {**good, "quantity": 10**13}, {**good, "price": None}]
    errors = alfa.api.post("/api/v1/matching/new/", {"orders": bad}).json()["errors"]
    assert [(each["row"], each["field"]) for each in errors] == [(2, "side"), (3, "quantity"), (4, "price")]
    for _time in range(3):
        alfa.api.post("/api/v1/matching/new/", {"orders": [{**good, "folio": 5}]})
    # Folio 5 has those very terms, and is between two other agents.
    assert alfa.rows("matching/", "number", "only_in_file") == [(3, 1), (2, 1)]


def test_a_key_that_encodes_what_no_folio_can_hold_is_kept_as_it_was_written(market):
    alfa, key = Broker(market["ALFA"]), f"BMV/{MONDAY}/A%00B"
    alfa.upload("matching/new/", f"folio,side,security,quantity,price\n{key},buy,ACME A,5,1\n")
    assert alfa.rows("matching/1/lines/", "row_folio", outcome="only_in_file") == [(key,)]


def test_warnings_are_in_the_language_of_whoever_reads_them(market):
    alfa = Broker(market["ALFA"])
    text = "side,security,quantity,price,Mesa\nbuy,NADA B,5,1.00,Norte\n"
    english = [
        "Columns not used: Mesa.",
        "Rows whose security is unknown, or could be several: 1 (rows 2).",
    ]
    assert alfa.upload("matching/new/", text)["result"]["warnings"] == english
    alfa.portal.cookies["django_language"] = "es-mx"
    page = alfa.portal.get("/matching/1/").text
    assert "Mesa." in page
    assert not any(warning in page for warning in english)
    alfa.portal.post("/matching/new/", {"file": SimpleUploadedFile("órdenes.csv", text.encode())})
    assert alfa.api.get("/api/v1/matching/2/").json()["warnings"] == english
