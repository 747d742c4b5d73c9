"""The commands about a default."""

from ccvportal.market.models import Security
from tests.approvals.previews.stage import WHY
from tests.defaults.stage import OTHER
from tests.defaults.test_securities_in_shares import staged


def a_default(sees, _monkeypatch):
    """DEUD's loss is 2,150, of which BETA's share bears 700: 100 in cash, and 600 that the capital lends."""
    stage = staged()
    default, deud = stage.default(), {"of": "DEUD"}
    sees("defaults.advance_cash", default, 100_00, **deud, stake="$100.00", shown="$1,000.00 → $900.00")
    # Three agents are left.
    sees("defaults.order_general_call", default, 300_00, WHY, **deud, stake="$300.00", shown="BETA: $100.00")
    sees(
        "defaults.apply_waterfall", default, 2150_00, **deud, stake="$2,150.00", shown=["$700.00", "$300.00"]
    )
    chico = stage.add("CHICO", "DEUD", "BETA")
    sees("defaults.move_agent", default, chico, of="CHICO", shown="DEUD → BETA")
    stage.apply()
    default = stage.default()
    sale = default, stage["BETA"], Security.objects.get(key=OTHER), 40, 380_00, "R1"
    sees("defaults.sell_share", *sale, of="BETA", stake="$380.00", shown="$600.00 → $220.00")
    # Half of the 1,050 that was mutualised: ALFA gets back half of its 300.
    sees("defaults.record_recovery", default, 525_00, "R2", **deud, stake="$525.00", shown="$0.00 → $150.00")
