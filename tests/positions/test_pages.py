"""Posiciones, and the page of one position."""

import pytest

from tests.api_rows import rows
from tests.builders import security, user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY, WEDNESDAY


@pytest.mark.article("342")
def test_a_second_clearing_agent_does_not_see_what_the_first_clears(page_market):
    page_market.trade("GAMA", "NIETO", 5, "10")
    beta = api(user("bea", "viewer", agent=page_market["BETA"]))
    assert rows(beta, "trades/?agent=NIETO", "folio") == rows(beta, "positions/", "agent") == []
    assert beta.get(f"/api/v1/positions/{TUESDAY}/NIETO/ALFA/{ACME}/").status_code == 404
    assert beta.get(f"/api/v1/positions/{TUESDAY}/NIETO/ALFA/{ACME}/trades/").status_code == 404


@pytest.mark.article("338", "339", "340", "341", "3022")
def test_a_position_gives_the_same_figures_before_and_after_netting(page_market, ana, alfa_api):
    """100 at 10 and 50 at 12 are sold, 120 at 11 bought: the offset sales are 100 × 10 + 20 × 12."""
    page_market.trade("ALFA", "BETA", 100, "10"), page_market.trade("ALFA", "BETA", 50, "12")
    page_market.trade("GAMA", "ALFA", 120, "11"), page_market.trade("ALFA", "ALFA", 9, "11")
    expected = {"crossed": 9, "sv": 150, "sc": 120, "tc": 120, "tnc_to_deliver": 30, "to_deliver": 30}
    expected |= {"ev": "1240.00", "ec": "1320.00", "tec": "1240.00", "sec": "-80.00", "sev": "0.00"}
    path = f"/positions/{TUESDAY}/ALFA/ALFA/{ACME}/"
    for moment, projected in (("09:00", True), ("09:30", True), (f"{TUESDAY} 08:00", False)):
        page_market.run(moment)
        found = alfa_api.get(f"/api/v1{path}").json()
        assert {name: found[name] for name in expected} == expected
        assert found["projected"] is projected
    assert rows(alfa_api, "positions/", "security", "cash") == [(None, "-80.00"), (ACME, "360.00")]
    assert "SEC = TEC − EC" in portal(ana).get(path).text
    page_market.run(f"{WEDNESDAY} 07:00")
    assert rows(alfa_api, f"positions/?security={ACME}", "due", "state") == [(TUESDAY, "late")]


def test_a_key_with_an_asterisk_and_an_ampersand_has_a_page(page_market, ana):
    page_market.trade("ALFA", "BETA", 1, "10", security=security("1_PE&OLES_*").key)
    assert "/1_PE&amp;OLES_*/" in portal(ana).get("/positions/?security=1_pe%26oles_*").text
    assert portal(ana).get(f"/positions/{TUESDAY}/ALFA/ALFA/1_PE&OLES_*/").status_code == 200
