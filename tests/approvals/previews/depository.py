"""The commands about what leaves for the depository, and what comes from it."""

from ccvportal.custody.expectations.write_offs import Bearer
from ccvportal.custody.instructions.replies import cancel
from ccvportal.custody.instructions.sending import mark_sent
from ccvportal.custody.models import Expectation
from ccvportal.interchange.depository.advices.remedies import Remedy
from ccvportal.interchange.models import Receipt, Reversal
from ccvportal.ledger.accounts import CAPITAL
from guarantees.collateral.deposits import fund_own_account
from tests.approvals.previews.stage import WHY
from tests.inflows.notifications import advise, credit, reversal
from tests.instructions.stage import costs_paid, linked_market, paid_out


def instructions(sees, _monkeypatch):
    made = linked_market()
    made.pay_in("ALFA", 250)
    row, of_alfa = paid_out(made, "ALFA", 100), {"of": "ALFA", "stake": "$100.00"}
    mark_sent(made.stamp, [row])
    row.refresh_from_db()
    sees("instructions.cancel", row, WHY, **of_alfa, shown=["Regresa: $100.00", "aún podría ejecutarla"])
    answer = row, True, 40_00, WHY, 100_00
    sees("instructions.record_answer", *answer, of="ALFA", stake="$40.00", shown="en tránsito: $60.00")
    cancel(made.stamp, row, WHY)
    sees("instructions.charge_contested", row, 100_00, WHY, **of_alfa, shown="$250.00 → $150.00")
    sees("instructions.dismiss_contested", row, 100_00, WHY, **of_alfa, shown="de la CCV: $100.00")
    costs = costs_paid(made, 30)
    sees("instructions.give_account", costs, "777", stake="$30.00", shown="Irá a la cuenta: 777")
    cancel(made.stamp, costs, WHY)
    sees("instructions.instruct_anew", costs, "888", stake="$30.00", shown=["de nuevo: $30.00", "888"])


def inflows(sees, _monkeypatch):
    made = linked_market()
    fund_own_account(made.stamp, CAPITAL, 500_00)
    advise(made, credit("A", 70, "QUIEN"), credit("B", 30), reversal("R", 30))
    stray, awaited, task = (
        Receipt.objects.get(reference="A"),
        Expectation.objects.get(),
        Reversal.objects.get(),
    )
    sees("inflows.dismiss_duplicate", stray, WHY, stake="$70.00", shown="$70.00 → $0.00")
    sees("inflows.match_expectation", awaited, WHY, stray, stake="$500.00", shown="$500.00 → $430.00")
    sees(
        "inflows.write_off_expectation",
        awaited,
        WHY,
        Bearer.CAPITAL,
        stake="$500.00",
        shown="$500.00 → $0.00",
    )
    sees(
        "inflows.identify_reversal",
        task,
        WHY,
        Receipt.objects.get(reference="B"),
        stake="$30.00",
        of="ALFA",
        shown="B · ",
    )
    sees("inflows.remedy_reversal", task, WHY, Remedy.BEAR, stake="$30.00", shown="$500.00 → $470.00")
