"""The expenses of a maturity, and the Risk Committee's investment decisions. Figures are pesos."""

from datetime import date

import pytest

from ccvportal.common.models import Notice
from ccvportal.operations.checks import faults
from guarantees.collateral import investment_decisions, maturities
from guarantees.models import Call
from settlement.positions.for_margin import open_positions
from tests import builders as make
from tests.clients import portal
from tests.margin.called_market import approved, post, rows, staff
from tests.margin.flat_market import cash
from tests.refusals import refusal_code
from tests.small_market import TUESDAY, WEDNESDAY

DECISIONS = "guarantees/investment-decisions/"
ALERT = f'<p class="alert warn"><a href="/{DECISIONS}">'


@pytest.mark.article("409")
def test_holders_share_the_expenses_and_a_correction_refunds_them(flat_market, alfa):
    bond, beta = (
        flat_market.eligible(matures_on=date(2025, 3, 4), redemption_price=10_000_000),
        make.agent("BETA"),
    )
    flat_market.deposit("08:00", alfa, 300, bond)
    flat_market.deposit("08:00", beta, 100, bond, fund="clearing_fund")

    def charge(centavos):
        maturities.set_expenses(flat_market.stamp, bond.key, centavos, "Indeval 7", open_positions())

    assert refusal_code(charge, 80_00) == "not_matured"
    flat_market.run(f"{TUESDAY} 08:00")
    assert refusal_code(charge, 4000_01) == "bad_amount"
    # 800 by 300 and 100 shares is 600 and 200. BETA has no contributions, so it owes its part, uncalled.
    approved(
        staff("operations"),
        make.user("other", "operations"),
        f"guarantees/maturities/{bond.key}/expenses/",
        amount="800",
        reference="7",
    )
    assert (cash(alfa), cash("CCV", "capital"), Call.objects.count()) == ("2400.00", "600.00", 0)
    # It was 80: ALFA gets 540 back, and BETA owes 20, which its next deposit pays.
    charge(80_00)
    assert (cash(alfa), cash("CCV", "capital")) == ("2940.00", "60.00")
    flat_market.deposit(f"{TUESDAY} 09:00", beta, "15")
    make.credit("BETA", "contributions", 100)
    flat_market.run(f"{WEDNESDAY} 08:00")
    assert (cash(beta), cash("CCV", "capital"), faults()) == ("95.00", "80.00", [])
    own = rows(
        make.user("ana", "viewer", agent=alfa), "guarantees/maturities/", "shares", "proceeds", "expenses"
    )
    assert own == [(300, "3000.00", "60.00")]


@pytest.mark.slow
@pytest.mark.article("437")
def test_the_agents_are_told_within_five_business_days_and_lateness_shows(flat_market, alfa):
    risk, desk, agent = staff("risk"), staff("operations"), make.user("ana", "viewer", agent=alfa)
    post(risk, f"{DECISIONS}new/", 409, held_on="2025-03-04", minute="Tomorrow's")
    # Today is Monday 3 March: the last day for a session of Monday 24 February, and too late for Friday's.
    for day in ("2025-02-21", "2025-02-24"):
        post(risk, f"{DECISIONS}new/", held_on=day, minute="12")
    assert rows(risk, DECISIONS, "due_on", "state") == [("2025-03-03", "due"), ("2025-02-28", "overdue")]
    assert (
        rows(agent, DECISIONS, "state"),
        ALERT in portal(risk).get("/console/").text,
    ) == ([], True)
    for (folio,) in rows(risk, DECISIONS, "folio"):
        approved(risk, desk, f"{DECISIONS}{folio}/publish/", decisions="Overnight repos")
    assert rows(agent, DECISIONS, "decisions", "state") == [
        ("Overnight repos", "published"),
        ("Overnight repos", "published_late"),
    ]
    assert Notice.objects.filter(kind="investment.published", audience=Notice.Audience.AGENTS).count() == 2
    post(risk, f"{DECISIONS}{folio}/discard/", 409)
    mistake = investment_decisions.record_session(flat_market.stamp, date(2025, 3, 3), "13")
    post(risk, f"{DECISIONS}{mistake}/discard/")
    assert ALERT not in portal(risk).get("/console/").text
