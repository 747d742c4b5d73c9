"""Balances and movements by heading (rubro), and each whole fund's mix. Figures are pesos."""

import pytest

from guarantees.collateral.rules import Required, adjustments, by_heading
from guarantees.margin.rules.sufficiency import Collateral
from tests import builders as make
from tests.clients import portal
from tests.margin.called_market import rows


@pytest.mark.article("411", "416", "421")
def test_only_cash_is_extraordinary_and_securities_complete_the_minimum():
    split = by_heading(Collateral(cash=50, securities=100), Required(minimum=60, extraordinary=30))
    assert split == {
        "extraordinary": Collateral(30, 0),
        "minimum": Collateral(20, 40),
        "ordinary": Collateral(0, 60),
    }


@pytest.mark.article("425")
def test_a_new_requirement_takes_the_ordinary_excess_before_the_minimum():
    # Of 100, 60 is the minimum and 40 ordinary. Late obligations of 55 take those 40, and 15 of the minimum.
    assert adjustments(Collateral(100), Required(60, 0), Required(60, 55)) == [
        ("minimum", "extraordinary", 15),
        ("ordinary", "extraordinary", 40),
    ]


@pytest.mark.slow
@pytest.mark.article("411", "425", "441.I", "441.II")
def test_an_agent_sees_its_headings_their_movements_and_the_whole_funds(flat_market, alfa):
    make.parameters(minimum_contribution="10000")
    bond = flat_market.eligible()
    flat_market.deposit("08:00", alfa, "25000")
    flat_market.deposit("08:00", alfa, 1000, bond)  # 10,000 at the mark, and 9,000 after the haircut
    flat_market.fail_to_deliver(alfa, 200)  # 20% of 20,000 is 4,000, from the 09:30 determination
    flat_market.run("09:30")
    flat_market.withdraw("09:40", alfa, 100, bond)
    user = make.user("ana", "viewer", agent=alfa)
    assert rows(user, "guarantees/statement/", "value", "headings", "minimum", "ordinary") == [
        ("-1000.00", ["ordinary"], None, "-900.00"),
        ("10000.00", ["ordinary"], None, "9000.00"),
        ("25000.00", ["minimum", "ordinary"], "10000.00", "15000.00"),
    ]
    assert rows(user, "guarantees/headings/adjustments/", "source", "target", "amount") == [
        ("ordinary", "extraordinary", "4000.00")
    ]
    assert rows(user, "guarantees/headings/", "heading", "cash", "securities") == [
        ("extraordinary", "4000.00", "0.00"),
        ("minimum", "10000.00", "0.00"),
        ("ordinary", "11000.00", "8100.00"),
    ]
    assert rows(user, "guarantees/collateral/", "amount", "value") == [
        ("25000.00", "25000.00"),
        ("9000.00", "8100.00"),
    ]
    # The other side has 10,000,000 in cash.
    whole = rows(user, "guarantees/mix/", "fund", "cash", "securities")
    assert whole[0] == ("contributions", "10025000.00", "8100.00")
    page = portal(user).get("/guarantees/collateral/").text
    assert all(figure in page for figure in ("10,025,000.00", "19,100.00"))
    assert "Minimum contribution: $10,000.00" in portal(user).get("/guarantees/statement/").text
