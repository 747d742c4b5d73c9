"""The margin model, against figures worked out by hand and against ten years of BMV prices."""

import csv
from datetime import date
from io import StringIO
from math import sqrt

import numpy as np
import pytest
from django.core.management import call_command

from benchmarks.bmv_portfolios import read_histories, write_inputs
from ccvportal.common.refusals import BadRows
from ccvportal.market.models import Split
from ccvportal.market.prices import store_bars
from ccvportal.rulebook.parameters import Parameters
from guarantees.margin.rules.exposure import Exposure
from guarantees.margin.rules.market_risk import Model
from guarantees.margin.valuation import Valuation, method_of
from guarantees.risk_tests.rules import margin_history
from tests import builders as make
from tests.margin.flat_market import store_closes

METHOD = method_of(Parameters(date(2025, 1, 1)))
LONG = np.array([[1000.0]])


def closes_of(returns):
    return 100 * np.cumprod([1, *(1 + np.array(returns))])[:, None]


def risk(closes, values=LONG):
    return Model(closes, METHOD).scenarios().market_risk(values)[0]


@pytest.mark.article("418")
def test_sixty_closes_end_the_flat_rate():
    swings = [0.02, -0.02] * 30
    assert risk(closes_of(swings[:58])) == 250
    assert risk(closes_of(swings[:59])) == pytest.approx(20 * sqrt(2))


def test_the_unscaled_figure_holds_margin_up_after_a_storm():
    assert risk(closes_of([0.1, -0.1] * 50 + [0.001, -0.001] * 200)) == pytest.approx(0.75 * 100 * sqrt(2))


def test_a_gap_in_the_prices_hides_no_loss():
    closes = closes_of([0.0] * 70 + [-0.1, -0.1, 0.0])
    closes[71] = np.nan
    assert Model(closes, METHOD).scenarios().plain[-3:, 0] == pytest.approx([0, -0.19, 0])


def test_a_security_that_stopped_trading_goes_back_to_the_flat_rate():
    assert risk(np.vstack([closes_of([0.02, -0.02] * 50), np.full((480, 1), np.nan)])) == 250


def test_no_margin_looks_ahead():
    closes = closes_of(np.random.default_rng(1).normal(0, 0.02, 90))
    margins = margin_history(closes, LONG, METHOD).margins[:, 0]
    assert margins.tolist() == pytest.approx([risk(closes[: row + 1]) for row in range(len(closes))])


def test_each_securitys_share_adds_up_to_the_portfolios_figure():
    closes = np.hstack([closes_of(column) for column in np.random.default_rng(2).normal(0, 0.02, (3, 400))])
    values = np.array([1000.0, -400.0, 250.0])
    tail = Model(closes, METHOD).scenarios().tail(values)
    assert (len(tail.rows), tail.shares.sum()) == (4, pytest.approx(risk(closes, values[None])))


def stored_risk(when, *entries):
    return Valuation(make.at(when)).risk(Exposure.of((1, *entry) for entry in entries))


@pytest.mark.article("420.I")
def test_loss_to_market_includes_the_cash_balance_and_a_gain_counts_against_it(db):
    acme = make.security()
    make.bar(acme, "2025-02-28", "90")
    assert stored_risk("09:30", (acme.pk, 100, -10_000_00), (0, 0, -500_00)) == 2250_00 + 1000_00 + 500_00
    assert stored_risk("09:30", (acme.pk, -100, 10_000_00)) == 2250_00 - 1000_00
    assert stored_risk("09:30", (acme.pk, -100, 20_000_00)) == 0


def test_a_position_too_large_for_64_bits_is_exact(db):
    acme = make.security()
    make.bar(acme, "2025-02-28", "1000")
    assert stored_risk("09:30", (acme.pk, 10**11 + 1, -(10**16 + 10**5))) == (10**16 + 10**5) // 4


def test_a_split_is_not_a_fall_and_a_corrected_price_is_seen_at_once(db):
    acme = make.security()
    closes = closes_of([0.02, -0.02] * 40)[:, 0]
    closes *= 100 / closes[-1]
    position = (acme.pk, 1000, -100_000_00)
    store_closes(acme, [*closes[:40] * 2, *closes[40:]])
    assert stored_risk("16:30", position) > 40_000_00
    split = Split.objects.create(security=acme, effective_on=date(2025, 1, 22), new=2, old=1)
    assert stored_risk("16:30", position) == pytest.approx(2000_00 * sqrt(2), abs=1)
    split.delete()
    store_closes(acme, closes)
    assert stored_risk("16:30", position) == pytest.approx(2000_00 * sqrt(2), abs=1)


def test_todays_close_is_unknown_until_the_market_closes(db):
    acme = make.security()
    store_closes(acme, [100.0] * 60)
    assert [stored_risk(when, (acme.pk, 1, -100_00)) for when in ("14:30", "15:30")] == [25_00, 0]


@pytest.mark.slow
@pytest.mark.article("418", "420")
@pytest.mark.shared
def test_the_reference_figures_come_out_of_the_database(db, shared):
    histories = read_histories(shared / "data/prices/history")
    bimbo, walmex = make.security("BIMBOA"), make.security("WALMEX")
    for each in (bimbo, walmex):
        store_bars(make.stamp(), [(each.pk, day, *[close] * 4) for day, close in histories[each.key].items()])
    found = []
    for day in ("2020-03-17", "2025-07-18"):
        valuation = Valuation(make.at(f"{day} 16:30"), prices={bimbo.pk: 10**6, walmex.pk: 10**6})
        long = (1, bimbo.pk, 10**6, -(10**8))
        found += [
            valuation.risk(Exposure.of(each)) for each in ([long], [long, (1, walmex.pk, -(10**6), 10**8)])
        ]
    assert found == [170_859_36, 172_937_74, 73_964_73, 117_550_36]


def report(folder, name):
    return list(csv.DictReader((folder / name).read_text().splitlines()))


@pytest.mark.slow
@pytest.mark.shared
def test_ten_years_of_bmv_prices_are_covered(shared, tmp_path):
    write_inputs(shared / "data/prices/history", tmp_path)
    call_command("backtest", tmp_path, "--out", tmp_path / "out", "--from", "2017-09-01", stdout=StringIO())
    *portfolios, overall = report(tmp_path / "out", "coverage.csv")
    assert len(portfolios) == 68
    assert float(overall["coverage"]) >= 0.995
    assert min(float(row["coverage"]) for row in portfolios) >= 0.99
    assert float(overall["ratio"]) <= 1.10
    assert "2020-03-17,long BIMBOA,170859.36\n" in (tmp_path / "out/margins.csv").read_text()


def test_the_command_counts_a_loss_above_the_margin(tmp_path):
    closes = zip(range(3, 8), [100, 100, 100, 70, 100], strict=True)
    prices = "".join(f"2025-03-0{day},1_ACME_A,{close}\n" for day, close in closes)
    (tmp_path / "prices.csv").write_text(f"date,security,close\n{prices}")
    (tmp_path / "portfolios.csv").write_text(
        "portfolio,security,value\n=long,1_ACME_A,1000\nnew,1_NEW_A,-40\n"
    )
    said, warned = StringIO(), StringIO()
    call_command("backtest", tmp_path, "--out", tmp_path, stdout=said, stderr=warned)
    assert report(tmp_path, "exceptions.csv") == [
        {"date": "2025-03-04", "portfolio": "'=long", "margin": "250.00", "loss": "300.00"}
    ]
    assert "Covered 83.33% of 6" in said.getvalue()
    assert "1_NEW_A has no prices" in warned.getvalue()
    call_command("backtest", tmp_path, "--out", tmp_path, "--set", "margin_flat_rate=0.4", stdout=said)
    assert report(tmp_path, "exceptions.csv") == []


def test_the_command_names_the_file_that_is_missing(tmp_path):
    with pytest.raises(BadRows, match=r"prices\.csv"):
        call_command("backtest", tmp_path, "--out", tmp_path)
