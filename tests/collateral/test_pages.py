"""The pages and API routes of deposits and withdrawals."""

import pytest

from tests.margin.called_market import approved, called_market, get, person, post, rows, staff
from tests.small_market import ACME


@pytest.fixture
def market(db):
    return called_market()


@pytest.mark.article("411", "441.II")
def test_an_agent_cannot_credit_itself_and_the_depositorys_advice_registers_its_trade(market):
    beta = person(market, "BETA")
    folio = post(beta, "guarantees/deposits/new/", amount="5000")["result"]["folio"]
    post(beta, f"guarantees/deposits/{folio}/confirm/", 403, reference="mine")
    post(beta, "guarantees/deposits/advices/", 403, agent="BETA", amount="5000", reference="mine")
    assert get(beta, "guarantees/")["shortfall"] == "5000.00"
    post(staff("depository"), "guarantees/deposits/advices/", agent="BETA", amount="5000", reference="I-1")
    assert rows(beta, "guarantees/deposits/", "folio", "state") == [(folio, "confirmed")]
    assert market.report("trades", "status") == ["registered"]
    assert rows(beta, "guarantees/statement/", "concept", "amount", "balance") == [
        ("deposit", "5000.00", "25000.00"),
        ("opening_balance", "20000.00", "20000.00"),
    ]


@pytest.mark.article("414", "441.I")
def test_a_withdrawal_is_checked_at_once_approved_by_another_and_followed_to_its_payment(market):
    alfa, desk = person(market, "ALFA"), staff("operations")
    assert get(alfa, "guarantees/withdrawable/")["most"][0]["amount"] == "75000.00"
    assert "$75,000.00" in post(alfa, "guarantees/withdrawals/new/", 409, amount="75000.01")["detail"]
    post(alfa, "guarantees/withdrawals/new/", 409, amount="5", security=ACME)
    approved(alfa, person(market, "ALFA", "approver"), "guarantees/withdrawals/new/", amount="75000")
    ((folio,),) = rows(alfa, "guarantees/withdrawals/?state=reserved", "folio")
    path = f"guarantees/withdrawals/{folio}/paid-another-way/"
    approved(desk, staff("risk"), path, reason="Indeval was down")
    assert rows(alfa, "guarantees/withdrawals/", "state", "note") == [("paid", "Indeval was down")]
    assert rows(alfa, "guarantees/collateral/", "asset", "value", "share") == [("MXN", "25000.00", "1.0")]
