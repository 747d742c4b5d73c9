"""Netting by columns, and the short layout in which it stores lots."""

import struct

import numpy as np
import pytest
from django.db.models import BinaryField, ExpressionWrapper, F
from hypothesis import given

from ccvportal.common import bulk
from settlement.cycles.rules.grouping import SIDES, Sides, grouped
from settlement.cycles.rules.lots import LOT, pack_short, unpack, unpack_all, unpack_each
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.rules.simple_nets import net_simply, which_are_simple
from settlement.models import CashBalance, Run
from tests import builders as make
from tests.properties.test_cycle_rules import centavos, seeded, trades
from tests.small_market import ACME, TUESDAY, WEDNESDAY

OTHER = "1_OTRA_A"
RAW = ExpressionWrapper(F("lots"), BinaryField())


def sides(*rows):
    """Each row is a security, seller, buyer, quantity and price, and perhaps the sale's mark."""
    table = [
        (pk, security, seller, buyer, pk, 0, pk, shares, price, centavos(shares, price), sum(mark), 0)
        for pk, (security, seller, buyer, shares, price, *mark) in enumerate(rows, 1)
    ]
    return Sides(*np.array(table).T)


@pytest.mark.article("338", "339", "340", "355.IV")
@seeded
@given(trades)
def test_each_run_gives_up_its_oldest_shares_at_their_own_prices(drawn):
    # Half of the draws for a buyer are the seller, which makes crosses.
    rows = []
    for row in drawn:
        seller, buyer = row["parties"][0], row["parties"][row["netting"] * (1 + row["exchange"])]
        rows.append((row["security"], seller, buyer, row["quantity"], row["price"]))
    shares = {}
    for security, seller, buyer, quantity, price in rows:
        each = [centavos(n + 1, price) - centavos(n, price) for n in range(quantity)]
        for account, side in [(seller, "cross")] if seller == buyer else [(seller, "sell"), (buyer, "buy")]:
            shares.setdefault((account, security, side), []).extend(each)
    expected = {}
    for (account, security, side), own in shares.items():
        facing = shares.get((account, security, {"sell": "buy", "buy": "sell"}.get(side, side)), [])
        used = min(len(own), len(facing))
        expected[account, security, side] = (len(own), sum(own), used, sum(own[:used]))

    runs = grouped(sides(*rows))
    netted = net_simply(runs)
    names = zip(runs.account.tolist(), runs.security.tolist(), [SIDES[n] for n in runs.side], strict=True)
    assert dict(zip(names, map(tuple, np.array(netted[:4]).T.tolist()), strict=True)) == expected
    assert [unpack(each).tolist() for each in netted.lots] == [run[-1].tolist() for run in runs]


def test_a_position_is_not_simple_if_anything_else_could_meet_it():
    held, dear, plain = (2, 1, 2, 5, 10**6, 77), (3, 1, 2, 5, 2**32), (1, 1, 2, 5, 10**6)
    one = grouped(sides(plain, held, (2, 3, 1, 5, 10**6), dear, (4, 1, 2, 5, 10**6), (5, 1, 2, 5, 10**6)))
    other = grouped(sides((4, 3, 1, 5, 10**6)))
    found = which_are_simple([one, other], [OpenRun(1, 2, 5, 1, "sell", 1, 1)])
    positions = [
        set(zip(runs.account[own].tolist(), runs.security[own].tolist(), strict=True))
        for runs, own in zip((one, other), found, strict=True)
    ]
    assert positions == [{(1, 1), (1, 5), (2, 1), (2, 2), (2, 4), (3, 2)}, {(3, 4)}]


def test_both_layouts_of_lots_are_read_alone_and_together():
    short = struct.pack("<6I", 1, 2, 2**32 - 1, 4, 5, 6) + struct.pack("<6I", 7, 8, 9, 10, 11, 12) + b"\1"
    wide = struct.pack("<qi5q", 2**40, 2, 3, 4, 5, 6, 7)
    lots = {
        short: [(1, 2, 2**32 - 1, 0, 4, 5, 6), (7, 8, 9, 0, 10, 11, 12)],
        wide: [(2**40, 2, 3, 4, 5, 6, 7)],
    }
    assert pack_short(np.array([(1, 2, 2**32 - 1, 4, 5, 6), (7, 8, 9, 10, 11, 12)]), np.array([2])) == [short]
    assert {data: unpack(data).tolist() for data in lots} == lots
    for packed in ([], [short], [wide], [short, wide, short, short, wide]):
        together, sizes = unpack_all(packed)
        assert together.tolist() == [lot for data in packed for lot in lots[data]]
        assert sizes.tolist() == [len(lots[data]) for data in packed]
        assert [each.tolist() for each in unpack_each(packed)] == [lots[data] for data in packed]


def test_a_runs_field_reads_as_wide_lots_however_they_are_stored(market):
    cheap, dear = market.trade("ALFA", "BETA", 3, "10"), market.trade("GAMA", "BETA", 3, "5000")
    market.run(f"{TUESDAY} 08:00")
    sales = Run.objects.filter(side="sell").order_by("amount")
    assert sorted(len(data) for _pk, data in bulk.fetch_bytes(sales.annotate(raw=RAW), "raw")) == [25, 52]
    found = [np.frombuffer(run.lots, LOT)[["trade", "quantity", "price", "amount"]].tolist() for run in sales]
    assert found == [[(cheap.pk, 3, 10_000_000, 30_00)], [(dear.pk, 3, 5_000_000_000, 15_000_00)]]


@pytest.mark.article("347", "349")
def test_an_older_balance_is_cancelled_by_the_days_total_and_not_by_its_parts(market):
    make.security(OTHER)
    market.trade("BETA", "ALFA", 1, "200")
    market.trade("ALFA", "BETA", 1, "100")
    market.run(f"{TUESDAY} 09:00")
    # ALFA owes 100.00. It now gains 150.00 in a simple run, and loses 120.00 in one too dear to be simple.
    for security, bought, sold in ((ACME, "100", "250"), (OTHER, "5120", "5000")):
        market.trade("GAMA", "ALFA", 1, bought, security)
        market.trade("ALFA", "GAMA", 1, sold, security)
    market.run(f"{WEDNESDAY} 08:00")
    own = CashBalance.objects.filter(account__agent__code="ALFA")
    assert [(str(row.due), row.amount) for row in own] == [(str(TUESDAY), -70_00)]
