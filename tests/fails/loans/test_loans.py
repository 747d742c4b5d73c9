import pytest

from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from settlement.fails.loans.offers import offer_loan, withdraw_offer
from settlement.fails.loans.pool import owed_to_capital
from settlement.models import Fail
from tests import builders
from tests.builders import MONDAY
from tests.clients import api, portal
from tests.fails.stories import ONE_PER_CENT, bar, short_market
from tests.small_market import ACME, THURSDAY, TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.usefixtures("sound_books")
LOAN = ("agent", "quantity", "collateral", "premium", "state")


def lacking(pesos=100_000, **options):
    """ALFA is late from Monday for 1,000 shares at 100.00, for which BETA has paid in."""
    market = Market("ALFA", "BETA", "GAMA", "DELTA", **options)
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.pay_in("BETA", pesos)
    builders.credit("CCV", "reserve", 1000)
    return market


def offer(market, code, shares, percent, **terms):
    return offer_loan(
        market.stamp, market[code], Security.objects.get(key=ACME), shares, percent * 10**6, **terms
    )


@pytest.mark.slow
@pytest.mark.article("357", "358", "359", "362", "CCV-CR-NA-02/04")
def test_the_cheapest_lend_first_and_are_repaid_when_the_seller_delivers():
    """Two days: DELTA earns 60,000 × 18% / 360 = 30 on each, and GAMA 40,000 × 36% / 360 = 40."""
    market = lacking()
    offer(market, "GAMA", 1000, 36), offer(market, "DELTA", 600, 18)
    market.run("15:45")
    assert (market.has("BETA", ACME), market.has("BETA")) == (1000, 0)
    assert market.has("DELTA", kind="loan_collateral") == 60_000_00
    market.run(f"{WEDNESDAY} 08:00")
    market.deliver("ALFA", 1000)
    market.run(f"{THURSDAY} 08:00")
    assert market.report("loans", *LOAN) == [
        "DELTA,600,60000.00,60.00,returned",
        "GAMA,400,40000.00,80.00,returned",
    ]
    assert [market.has(code) for code in ("ALFA", "DELTA", "GAMA")] == [100_000_00, 60_00, 80_00]
    assert market.report("penalties", "agent", "amount") == ["ALFA,75.00", "ALFA,75.00"]
    assert market.has("CCV", kind="reserve") == (1000 + 150 - 140) * 100


@pytest.mark.slow
@pytest.mark.article("358", "359")
def test_the_lender_heads_the_queue_and_a_buyer_gets_only_what_it_pays_for():
    market = lacking(pesos=25_050)
    offer(market, "GAMA", 1000, 0)
    market.run("16:30")
    assert (market.has("BETA", ACME), market.has("BETA")) == (250, 50_00)
    market.pay_in("BETA", 75_000), market.deliver("ALFA", 300)
    market.run(f"{TUESDAY} 08:30")
    assert market.report("loans", "quantity", "state") == ["250,returned"]
    assert market.has("BETA", ACME) == 300


@pytest.mark.slow
def test_a_lender_still_out_on_the_last_day_keeps_the_collateral_and_gets_the_cash_settlement():
    """One day's premium of 100, the collateral of 100,000, RM of 11,100 and PAd of 900."""
    market = lacking(extraordinary_days_domestic=1)
    offer(market, "GAMA", 1000, 36)
    bar(TUESDAY, *ONE_PER_CENT), bar(WEDNESDAY, "112")
    market.run(f"{WEDNESDAY} 09:00")
    assert market.report("loans", *LOAN) == ["GAMA,1000,100000.00,100.00,cash_settled"]
    assert market.report("cash_settlement_parties", "agent", "role", "amount") == [
        "ALFA,late,12000.00",
        "GAMA,affected,12000.00",
    ]
    assert market.has("GAMA") == 112_100_00


@pytest.mark.slow
@pytest.mark.article("370", "3034")
def test_nothing_is_borrowed_on_the_last_day_or_under_an_offer_that_has_ended():
    market = lacking(extraordinary_days_domestic=2)
    withdraw_offer(market.stamp, offer(market, "GAMA", 1000, 1))
    market.run("16:00")
    offer(market, "GAMA", 1000, 1, good_until=market.stamp.day)
    market.run(f"{TUESDAY} 16:00")
    offer(market, "DELTA", 1000, 1)
    market.run(f"{WEDNESDAY} 16:30")
    assert market.report("loans") == []
    assert market.report("cash_settlements", "quantity") == ["1000"]


@pytest.mark.slow
@pytest.mark.article("361", "370")
def test_what_no_loan_covers_stays_late_and_is_borrowed_on_a_later_day():
    market = lacking()
    offer(market, "GAMA", 400, 0)
    market.run("16:30")
    assert market.report("open", "agent", "side", "quantity") == [
        "ALFA,sell,1000",
        "BETA,buy,600",
        "GAMA,buy,400",
    ]
    assert Fail.objects.get(role="late").quantity == 1000
    offer(market, "DELTA", 600, 0)
    market.run(f"{TUESDAY} 15:45")
    assert market.has("BETA", ACME) == 1000


@pytest.mark.slow
@pytest.mark.article("363")
def test_what_no_loan_covers_is_netted_again_the_next_day():
    """The CCV borrows 400 of BETA's 1,000. The other 600, at 100, are offset against its sale at 101."""
    market = lacking()
    offer(market, "GAMA", 400, 0)
    market.run("15:45")
    market.trade("BETA", "DELTA", 700, "101", term=1)
    market.run(f"{TUESDAY} 08:00")
    assert market.report("netting", "date", "agent", "offset", "difference") == [f"{TUESDAY},BETA,600,600.00"]


@pytest.mark.slow
@pytest.mark.article("358")
def test_a_capped_premium_costs_the_reserve_no_more_than_the_penalty_brings_in():
    """The penalty's rate is 3 × 9% = 27%, so a day costs 100,000 × 27% / 360 = 75 either way."""
    market = lacking()
    offer(market, "DELTA", 1000, 28)
    builders.parameters(loan_premium_cap="penalty")
    with pytest.raises(Refusal, match="27") as refusal:
        offer(market, "GAMA", 1000, 28)
    assert refusal.value.code == "premium_above_cap"
    market.run("16:00")
    assert market.report("loans") == []
    offer(market, "GAMA", 1000, 27)
    market.run(f"{TUESDAY} 16:30")
    assert market.report("loans", *LOAN) == ["GAMA,1000,100000.00,75.00,out"]
    assert market.report("penalties", "agent", "amount") == ["ALFA,75.00", "BETA,50.00"]


@pytest.mark.parametrize(
    ("shares", "percent", "code"),
    [(0, 5, "bad_quantity"), (10, -1, "bad_premium"), (10, 1001, "bad_premium")],
)
def test_a_senseless_offer_is_refused(shares, percent, code):
    with pytest.raises(Refusal) as refusal:
        offer(Market("GAMA"), "GAMA", shares, percent)
    assert refusal.value.code == code


@pytest.mark.slow
@pytest.mark.article("354")
def test_the_capital_lends_a_short_pool_daily_and_is_repaid_once_nothing_is_open():
    """BETA bought at 110 and sold at 100. Until it pays that 10,000, the pool lacks it for ALFA."""
    market = short_market("ALFA", "BETA", "GAMA", extraordinary_days_cash=5)
    market.trade("ALFA", "BETA", 1000, "110", term=0), market.trade("BETA", "GAMA", 1000, "100", term=0)
    market.deliver("ALFA", 1000), market.pay_in("GAMA", 100_000)
    builders.credit("CCV", "capital", 4000)
    market.run("15:45")
    assert owed_to_capital() == 0
    market.run(f"{MONDAY} 16:30")
    assert owed_to_capital() == 4000_00
    builders.credit("CCV", "capital", 50_000)
    market.run(f"{WEDNESDAY} 12:00")
    assert (owed_to_capital(), market.has("ALFA"), market.has("GAMA", ACME)) == (10_000_00, 110_000_00, 1000)
    market.pay_in("BETA", 10_000)
    market.run(f"{WEDNESDAY} 15:30")
    assert (market.has("CCV", kind="capital"), market.has("CCV", kind="pool")) == (54_000_00, 0)
    assert market.report("cash_settlements") == []


@pytest.mark.article("358")
def test_no_offer_is_taken_from_the_late_seller():
    market = lacking()
    offer(market, "ALFA", 1000, 1), offer(market, "GAMA", 400, 18)
    market.run("15:45")
    assert market.report("loans", "agent", "quantity") == ["GAMA,400"]
    own = api(builders.user("ana", "viewer", agent=market["ALFA"])).get("/api/v1/fails/loans/offers/")
    assert [row["passed_over"] for row in own.json()["results"]] == ["late"]


@pytest.mark.slow
@pytest.mark.article("358", "359")
def test_staff_record_a_valpre_loan_and_the_buyer_gets_the_shares_at_once():
    """600 shares at 100.00 are 60,000 of collateral, and a day at 18% is 30."""
    market, path = lacking(), "/api/v1/fails/loans/valpre/"
    desk, second = api(builders.user("oscar", "operations")), builders.user("rita", "risk")
    loan = {"agent": "GAMA", "security": ACME, "quantity": 600, "premium": "18", "folio": "V-1"}
    assert desk.post(path, loan).json()["code"] == "not_available"
    market.run("15:50")
    assert desk.post(path, loan | {"agent": "ALFA"}).json()["code"] == "lender_is_late"
    assert "only 1,000" in desk.post(path, loan | {"quantity": 1001}).json()["detail"]
    number = desk.post(path, loan | {"lender": "Afore Uno"}).json()["approval"]
    assert "1,000 → 400" in portal(second).get(f"/approvals/{number}/").text
    assert api(second).post(f"/api/v1/approvals/{number}/approve/").status_code == 200
    assert market.report("loans", *LOAN) == ["GAMA,600,60000.00,30.00,out"]
    assert (market.has("BETA", ACME), market.has("BETA")) == (600, 40_000_00)
    [row] = desk.get("/api/v1/fails/loans/").json()["results"]
    assert (row["valpre_folio"], row["valpre_lender"]) == ("V-1", "Afore Uno")
    assert desk.post(path, loan | {"quantity": 400}).json()["code"] == "bad_folio"


@pytest.mark.slow
def test_the_lender_is_told_as_its_shares_return():
    """300 of 1,000 at 100.00 leave 70,000 of collateral. One day at 18% earned 50."""
    market = lacking()
    offer(market, "GAMA", 1000, 18)
    market.run("16:30")
    market.deliver("ALFA", 300), market.run(f"{TUESDAY} 12:00")
    market.deliver("ALFA", 700), market.run(f"{TUESDAY} 15:45")
    part, whole = Notice.objects.filter(kind__endswith="returned", recipient="GAMA").order_by("pk")
    assert part.text.endswith("Collateral still held for the rest: $70,000.00.")
    assert whole.text.endswith("are back in its account at the depository. Premium earned: $50.00.")


@pytest.mark.slow
@pytest.mark.article("358", "370")
def test_a_lender_that_becomes_the_late_seller_earns_no_more_premium():
    """Monday earns 100,000 × 36% / 360 = 100. On Tuesday ALFA buys from GAMA, which does not deliver."""
    market = lacking()
    offer(market, "GAMA", 1000, 36)
    market.trade("GAMA", "ALFA", 1000, "100")
    market.run(f"{TUESDAY} 15:45")
    assert market.report("loans", *LOAN) == ["GAMA,1000,100000.00,100.00,out"]
