"""Changing a parameter of margin through its pages."""

import pytest

from ccvportal.rulebook.parameters import parameters_on
from tests import builders as make
from tests.clients import portal
from tests.margin.called_market import called_market, get, post, staff


@pytest.fixture
def market(db):
    return called_market()


def test_a_change_of_method_needs_its_notice_and_shows_its_effect_to_the_approver(market):
    asker, approver = staff("risk"), staff("risk", "second")
    path, change = "parameters/margin_flat_rate/", {"value": "0.5", "source": "Risk Committee"}
    assert get(asker, path)["origin"] == "assumed"
    tried = post(asker, f"{path}effect/", value="0.5")["result"]["agents"]
    assert [(row["agent"], row["shortfall"]) for row in tried] == [("BETA", "30000.00"), ("ALFA", "0.00")]
    assert "2025-03-18" in post(asker, f"{path}change/", 409, **change, effective_from="2025-03-14")["detail"]
    number = post(asker, f"{path}change/", 202, **change, effective_from="2025-03-18")["approval"]
    assert "$30,000.00" in portal(approver).get(f"/approvals/{number}/").text
    post(approver, f"approvals/{number}/approve/")
    assert [row["value"] for row in get(asker, path)["history"]] == ["0.5", "0.25"]
    assert parameters_on(make.at("09:00").date()).text("margin_flat_rate") == "0.25"
