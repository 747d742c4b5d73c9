"""The commands about members, their files and their fees."""

from dataclasses import replace
from datetime import date

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.billing.models import DocumentRequest
from ccvportal.billing.payments import record_payment
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.registry import departures, member_file
from ccvportal.registry.models import LimitRequest
from tests import builders
from tests.approvals.previews.stage import WHY, market
from tests.corporate_actions.stage import FRIDAY, MONDAY, TUESDAY
from tests.registry.applicants import NUMBERS, pdf


def agents_and_their_files(sees, _monkeypatch):
    made, alfa, beta, nieto = market()
    later = builders.at("2025-03-10 08:00")
    sees("agents.set_limit", alfa, nieto, 5_00, later, of="NIETO", stake="$5.00", shown="$1,000.00 → $5.00")
    sees("agents.set_ccv_limit", alfa, 7_00, later, of="ALFA", stake="$7.00", shown="$0.00 → $7.00")
    sees("agents.direct_trades", builders.hirer("GAMA", beta), beta, TUESDAY, of="GAMA", shown="GAMA → BETA")
    sees("agents.suspend", alfa, Suspension.Kind.TEMPORARY, WHY, of="ALFA", shown=["Activo →", "NIETO"])
    suspend(made.stamp, beta, "temporary", "decision")
    sees("agents.lift_suspension", beta, of="BETA", shown="→ Activo")
    sees("agents.annul_suspension", beta, WHY, of="BETA", shown="→ Activo")

    member_file.notify_accounts(made.stamp, alfa, NUMBERS, MONDAY)
    numbers = replace(NUMBERS, cash_account="777")
    sees("registry.notify_accounts", alfa, numbers, FRIDAY, of="ALFA", shown="010990001 → 777")
    sees("registry.submit_limit_method", alfa, pdf(), FRIDAY, of="ALFA", shown="— → documento.pdf")
    higher = alfa, 9_00, LimitRequest.Ground("method"), WHY
    sees("registry.request_higher_limit", *higher, of="ALFA", stake="$9.00", shown="$0.00 → $9.00")
    officer = member_file.add_officer(made.stamp, alfa, "Ana Ejemplo", "Directora", "signatory", MONDAY)
    sara = builders.user("sara", "signatory", agent=alfa)
    sees("registry.accredit_signatory", sara, officer, of="ALFA", shown="— → F-00001 · Ana Ejemplo")
    departures.give_notice(made.stamp, alfa, WHY)
    sees("registry.finish_departure", alfa, of="ALFA", stake="$10,000,000.00", shown="$10,000,000.00 → $0.00")

    report = alfa, DocumentRequest.Kind("report"), date(2025, 3, 2), date(2025, 3, 2), ""
    sees("billing.request_document", *report, of="ALFA", shown="Al menos $1,000.00")
    sees("accounts.register_own", Purpose.BANK, "990001", "", MONDAY, shown="— → 990001")
    sees("billing.set_bank_account", "Banco", "CCV", "032180000118359719", shown="— → 032180000118359719")
    entered = {"item_15_2_1": "1500.00", "item_17_1_1": "0.999"}
    sees("public_disclosure.enter_items", 2025, 1, entered, shown=["— → $1,500.00", "— → 99.9%"])
    record_payment(made.stamp, alfa, 300_00, reference="R1", confirmed=True)
    refund = alfa, 100_00, MONDAY, "R2"
    sees("billing.refund_credit", *refund, of="ALFA", stake="$100.00", shown=["$300.00 → ", "$200.00"])
