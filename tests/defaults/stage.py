"""A market in which DEUD is about to default."""

from ccvportal.agents.suspensions import suspend
from ccvportal.common.money import to_centavos
from ccvportal.market.models import Security
from ccvportal.operations.checks import faults
from settlement.defaults.application import apply_waterfall
from settlement.defaults.close_outs import record_close_out
from settlement.defaults.takeover import default_of
from tests import builders
from tests.small_market import ACME, Market

OTHER = "1_OTRA_A"


class Stage(Market):
    """DEUD, VEND, ALFA and BETA each have 1,000 pesos of contributions, and these shares of the fund."""

    def __init__(self, capital=10_000, shares=(100, 50, 300, 300), **parameters):
        quiet = {"margin_flat_rate": "0.01", "penalty_factor_late": 0, "penalty_factor_affected": 0}
        codes = ("DEUD", "VEND", "ALFA", "BETA")
        super().__init__(*codes, margin=1000, securities=(ACME, OTHER), **{**quiet, **parameters})
        for code, pesos in zip(codes, shares, strict=True):
            builders.credit(code, "clearing_fund", pesos)
        builders.credit("CCV", "capital", capital)

    def suspend(self, code="DEUD"):
        suspend(self.stamp, self[code], "definitive", "decision")
        return self.default(code)

    def default(self, code="DEUD"):
        return default_of(self.stamp, self[code])

    def close_out(self, quantity, pesos, code="DEUD", security=ACME):
        of = Security.objects.get(key=security)
        return record_close_out(self.stamp, self.default(code), of, quantity, to_centavos(pesos))

    def apply(self, code="DEUD"):
        plan = apply_waterfall(self.stamp, self.default(code))
        assert faults() == []
        return plan

    def drawn(self):
        return self.report("waterfall", "owner", "account", "amount")

    def unpaid_purchase(self, buyer="DEUD"):
        """It bought 100 at 100.00 from VEND, which has delivered. It is Tuesday at 09:00."""
        self.trade("VEND", buyer, 100, "100")
        self.deliver("VEND", 100)
        self.run("2025-03-04 09:00")
