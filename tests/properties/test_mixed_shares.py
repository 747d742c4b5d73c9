"""Whatever mix of cash and securities the shares hold, the capital lends and never loses in their place."""

import os
import random
from contextlib import suppress

import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from ccvportal.market.securities import set_haircut
from ccvportal.operations.checks import faults
from ccvportal.operations.collateral import withdraw
from guarantees.clearing_fund.waterfall import advance_cash, borne, record_recovery
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Fund, ShareAdvance
from settlement.defaults.share_sales import sell_share
from tests import builders
from tests.defaults.stage import OTHER, Stage

MEMBERS, FUND, CAPITAL = ("VEND", "ALFA", "BETA"), Fund.CLEARING_FUND, 10_000


@pytest.mark.slow
@pytest.mark.article("431", "456", "457")
@pytest.mark.seeded
@pytest.mark.parametrize("seed", range(int(os.environ.get("CCV_TEST_SEEDS", "3"))))
def test_the_capital_is_short_by_what_it_bears_and_what_blocked_shares_owe(db, seed):
    pick = random.Random(seed)
    stage = Stage(CAPITAL, shares=(100, *(pick.choice([0, 30, 120]) for _member in MEMBERS)))
    pledged = Security.objects.get(key=OTHER)
    builders.bar(pledged, "2025-02-28", 10)
    set_haircut(stage.stamp, pledged, pick.choice([0, 300_000]), builders.LONG_AGO)
    for code in MEMBERS:
        builders.credit(code, FUND, pick.randint(5, 90), OTHER)
    stage.unpaid_purchase()
    default = stage.suspend()
    advance_cash(stage.stamp, default, pick.randint(1, 2000_00))
    # At least 600 is mutualised, and the shares have at most 360 of cash.
    stage.close_out(-100, pick.randint(6500, 8300))
    stage.apply()
    assert ShareAdvance.objects.owed()
    for number in range(15):
        member, shares, cash = stage[pick.choice(MEMBERS)], pick.randint(1, 30), pick.randint(1, 300_00)
        blocked, held = member.code in ShareAdvance.objects.owed(), stage.has(member.code, OTHER, FUND)
        with suppress(Refusal):
            match pick.choice(["deposit", "pledge", "sell", "recover", "withdraw"]):
                case "deposit":
                    credit_deposit(stage.stamp, member, FUND, "MXN", cash)
                case "pledge":
                    credit_deposit(stage.stamp, member, FUND, OTHER, shares)
                case "sell":
                    sell_share(stage.stamp, default, member, pledged, shares, shares * 9_00, str(number))
                    assert (blocked, stage.has(member.code, OTHER, FUND)) == (True, held - shares)
                case "recover":
                    record_recovery(stage.stamp, default, cash, str(number))
                case "withdraw":
                    withdraw(stage.stamp, member, FUND, OTHER, 1)
                    assert not blocked
        lost = sum(part.amount for part in borne(default) if part.layer == "capital")
        lent = sum(ShareAdvance.objects.owed().values())
        assert stage.has("CCV", kind="capital") == CAPITAL * 100 - lost - lent
    assert faults() == []
