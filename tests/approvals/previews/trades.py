"""The commands about trades and the timetable."""

from dataclasses import replace

from ccvportal.common import clock
from ccvportal.interchange.models import KeptReport
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable import scheduler
from ccvportal.operations.timetable.turns import steps
from settlement.cycles.holds import HoldRow, HoldRows, hold
from settlement.registration.reassignment import claim
from settlement.words import Side
from tests import builders
from tests.approvals.previews.stage import WHY, market
from tests.feeds.messages import feed
from tests.interchange.samples import fix
from tests.small_market import ACME


def trades_and_the_day(sees, monkeypatch):
    made, _alfa, beta, nieto = market()
    trade, sale = made.trade("NIETO", "BETA", 50, "10"), "BMV/2025-03-03/1/sell"
    of_nieto = {"of": "NIETO", "stake": "$500.00", "by": nieto}
    sees("trades.reassign", nieto, [sale], beta, **of_nieto, shown="ALFA → BETA")
    made.run("09:30")
    feed(made, fix({571: "9"}, sides=((2, "NADIE"), (1, "BETA"))))
    mended = ("", None, "", "", "", "ALFA")
    sees(
        "trades.mend_report", KeptReport.objects.get(), WHY, *mended, stake="$1,000.00", shown="NADIE → ALFA"
    )
    sees("trades.deliver_early", [sale], **of_nieto, shown="Requiere garantías →")
    sees("trades.hold", [sale], 20, of="NIETO", stake=f"20 {ACME}", shown="0 → 20", by=nieto)
    in_file = HoldRows("ventas.csv", [], False, [HoldRow(2, trade.pk, 20)])
    sees("trades.hold_rows", in_file, [], **of_nieto, shown="0 → 20")
    hold(made.stamp, trade, 20)
    in_file = replace(in_file, rows=[HoldRow(2, trade.pk, 5)])
    sees("trades.release_rows", in_file, [], **of_nieto, shown="20 → 5")
    sees("trades.release", [sale], None, **of_nieto, shown="20 → 0")
    sees("registration.claim", sale, nieto, WHY, **of_nieto, shown="2025-03-04 09:30")
    claim(made.stamp, nieto, trade, Side.SELL, WHY)
    sees(
        "registration.uphold_claim",
        sale,
        WHY,
        nieto,
        beta,
        **of_nieto,
        shown=["cargo de ALFA", "cargo de BETA"],
    )

    sees("timetable.postpone", 45, WHY, shown="16:30 → 17:15")
    made.run("11:00")
    StepRun.objects.filter(step="rejection").update(state="waiting")
    sees("timetable.skip_waiting_step", "rejection", builders.at("11:00"), WHY, shown=["11:00", "→ Omitid"])
    StepRun.objects.filter(step="rejection").update(state="done")
    monkeypatch.setitem(steps(), "cycle", replace(steps()["cycle"], run=lambda _stamp: 1 / 0))
    clock.simulate(builders.at("12:00"))
    scheduler.run_due()
    sees("timetable.skip_failed_step", "cycle", builders.at("12:00"), WHY, shown=["12:00", "→ Omitid"])
