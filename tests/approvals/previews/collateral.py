"""The commands about cash and collateral, and the breaks in them."""

from ccvportal.common.money import CASH
from ccvportal.interchange.depository.receipts import Arrival, receive_advices
from ccvportal.interchange.depository.reconciliation.breaks import explain_break
from ccvportal.interchange.models import Break, Receipt
from ccvportal.ledger.accounts import Kind
from ccvportal.market.models import Security
from ccvportal.market.securities import set_haircut
from ccvportal.operations.collateral import withdraw
from guarantees.collateral.deposits import announce_deposit
from guarantees.collateral.investment_decisions import record_session
from guarantees.models import Deposit
from tests import builders
from tests.approvals.previews.stage import OWN, PESO, WHY, market
from tests.corporate_actions.stage import MONDAY, TUESDAY, acme
from tests.interchange.samples import send
from tests.small_market import ACME


def cash_and_collateral(sees, _monkeypatch):
    made, alfa, _beta, _nieto = market()
    of_alfa = {"of": "ALFA", "stake": "$100.00"}
    more, less = "$10,000,000.00 → $10,000,100.00", "$10,000,000.00 → $9,999,900.00"
    set_haircut(made.stamp, acme(), 200_000, MONDAY)
    terms = alfa, OWN, CASH, 100_00
    sees("collateral.announce_deposit", *terms, next(iter(Deposit.Means)), "", **of_alfa, shown=more)
    sees("collateral.book_advice", *terms, "R1", **of_alfa, shown=more)
    sees("collateral.confirm_deposit", announce_deposit(made.stamp, *terms), "R1", **of_alfa, shown=more)
    sees("collateral.withdraw", *terms, **of_alfa, shown=less)
    swap = alfa, OWN, ACME, 20, CASH, 100_00, ""
    sees("collateral.substitute", *swap, of="ALFA", stake=f"20 {ACME}", shown=[less, f"→ 20 {ACME}"])
    # Three agents hold the same cash.
    sees(
        "collateral.record_yield", MONDAY, 300_00, "R2", stake="$300.00", shown=["$0.00 → $300.00", "$100.00"]
    )
    sees("collateral.fund_own_account", Kind.CAPITAL, 5_00, "R3", stake="$5.00", shown="$0.00 → $5.00")
    leaving = withdraw(made.stamp, *terms)
    sees("collateral.fail_withdrawal", leaving, WHY, **of_alfa, shown="$9,999,900.00 → $10,000,000.00")
    sees("collateral.record_paid_another_way", leaving, WHY, **of_alfa, shown="$100.00 → $0.00")
    sees("collateral.confirm_withdrawal", leaving, "R7", **of_alfa, shown="$100.00 → $0.00")
    session = record_session(made.stamp, MONDAY, WHY)
    sees("collateral.publish_investment_decisions", session, "Solo Cetes", shown=[WHY, "Solo Cetes"])

    made.pay_in("ALFA", 250)
    sees("cycles.pay_out", alfa, CASH, 100_00, **of_alfa, shown="$250.00 → $150.00")
    sees(
        "cycles.credit_advice",
        "R4",
        alfa,
        CASH,
        100_00,
        Kind.SETTLEMENT,
        **of_alfa,
        shown="$250.00 → $350.00",
    )
    sees("cycles.move_to_contributions", alfa, 100_00, **of_alfa, shown="$250.00 → $150.00")
    sees("cycles.set_standing_orders", alfa, True, False, of="ALFA", shown="No → Sí")
    sees("cycles.fund_pool", 5_00, "R5", stake="$5.00", shown="$0.00 → $5.00")

    receive_advices(made.stamp, [Arrival("X-1", ("NADIE",), CASH, 100_00)])
    stray = Receipt.objects.get(reference="X-1")
    sees("interchange.assign_advice", stray, WHY, alfa, Kind.SETTLEMENT, **of_alfa, shown="$250.00 → $350.00")
    sees("interchange.return_advice", stray, WHY, stake="$100.00", shown="$100.00 → $0.00")

    builders.credit("ALFA", "contributions", 30, ACME)
    sees("collateral.set_maturity", acme(), TUESDAY, 10 * PESO, shown=f"30 {ACME} → $300.00")
    Security.objects.update(matures_on=TUESDAY, redemption_price=10 * PESO)
    made.run("2025-03-04 08:00")
    sees("collateral.set_maturity_expenses", acme(), 8_00, "R6", stake="$8.00", shown="$0.00 → $8.00")
    # Three times 10,000,000, with the 250 and the stray 100.
    send(made, "statement", b"date,asset,balance\n2025-03-03,MXN,30000351\n2025-03-03,1_ACME_A,30")
    explain_break(made.stamp, difference := Break.objects.get(), "En tránsito")
    sees("interchange.clear_break", difference, stake="$1.00", shown=["$30,000,350.00", "→"])
    builders.credit("CCV", "capital", 9)
    send(made, "statement", b"date,asset,balance\n2025-03-03,MXN,30000357\n2025-03-03,1_ACME_A,30")
    sees(
        "interchange.bear_break", Break.objects.last(), 2_00, "Comisión", stake="$2.00", shown="$9.00 → $7.00"
    )
