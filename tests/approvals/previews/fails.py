"""The commands about penalties, loans and cash settlements."""

from decimal import Decimal

from settlement.fails.cash_settlement.corrections import Changes
from settlement.fails.loans.offers import offer_loan
from settlement.models import CashSettlement, Penalty
from tests import builders
from tests.approvals.previews.stage import PESO, WHY
from tests.clients import api
from tests.corporate_actions.stage import FRIDAY, TUESDAY, acme
from tests.fails.stories import struck_on_monday
from tests.fails.test_corrections import one, priced_at_90_per_cent
from tests.small_market import ACME


def fails(sees, _monkeypatch):
    """ALFA is late with 1,000 shares at 100.00. A day at 18% is 50, and its penalty was 750 for 75."""
    made = priced_at_90_per_cent()
    sees("fails.reprice_penalties", TUESDAY, WHY, stake="$675.00", shown="$750.00 → $75.00")
    late = Penalty.objects.get(date=TUESDAY, role="late")
    sees("fails.waive_penalty", late, WHY, of="ALFA", stake="$750.00", shown="$750.00 → $0.00")
    loan, lent = (made.add("GAMA"), acme(), 1000, 18 * PESO), {"of": "GAMA", "stake": f"1,000 {ACME}"}
    sees("fails.offer_loan", *loan, None, **lent, shown="$50.00")
    sees("fails.record_valpre_loan", *loan, "V-1", "", **lent, shown="$50.00")
    offer = offer_loan(made.stamp, *loan)
    sees("fails.withdraw_loan_offer", offer, **lent, shown="1,000 → 0")
    sees(
        "fails.correct_premium", offer, 9 * PESO, WHY, False, of="GAMA", stake="$0.00", shown="18.00% → 9.00%"
    )
    sees("fails.publish_review", 10, Decimal("0.007"), FRIDAY, WHY, shown="20 días → 10 días")


def a_cash_settlement(sees, _monkeypatch):
    """ALFA owes BETA 1,000 × 11.10."""
    made = struck_on_monday()
    made.run("2025-03-04 09:00")
    row = CashSettlement.objects.get()
    dearer = row, Changes(expenses=250_00), WHY
    sees(
        "fails.correct_cash_settlement", *dearer, of="ALFA", stake="$250.00", shown="$11,100.00 → $11,350.00"
    )
    sara = api(builders.user("sara", "signatory", agent=made["BETA"]))
    assert sara.post(one("BETA/refuse/"), {"reason": WHY}).status_code == 200
    sees("fails.suspend_for_refusal", row, made["BETA"], WHY, of="BETA", stake="$11,100.00", shown="Activo →")
