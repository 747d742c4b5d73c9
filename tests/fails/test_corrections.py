"""A slip of the finger is questioned, shown, and put right by two people and new postings."""

from datetime import date

import pytest

from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.models import Transfer
from ccvportal.market.models import Security
from ccvportal.market.rates import store_rates
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Default
from settlement.cycles.pay_outs import pay_out
from settlement.defaults.application import apply_waterfall
from settlement.fails.cash_settlement.acceptance import standing_acceptances
from settlement.fails.cash_settlement.corrections import Changes, correct_cash_settlement
from settlement.fails.cash_settlement.entries import add_expense, record_opening
from settlement.fails.cash_settlement.tenders import record_tender_offer
from settlement.fails.loans.offers import offer_loan
from settlement.fails.penalties.collection import waive_penalty
from settlement.fails.penalties.repricing import reprice_penalties
from settlement.models import CashSettlement, Loan, Penalty
from tests import builders
from tests.builders import MONDAY, user
from tests.clients import api, portal
from tests.fails.stories import ONE_PER_CENT, bar, short_market, struck_on_monday
from tests.small_market import ACME, TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.usefixtures("sound_books")
PESO = 10**6
WHY = {"reason": "A slip"}


@pytest.fixture
def desk():
    return user("oscar", "operations")


def approve(asked, *shown):
    """The second person sees these texts, and approves."""
    assert asked.status_code == 202, asked.text
    number = asked.json()["approval"]
    second = user(f"second-{number}".lower(), "risk")
    page = portal(second).get(f"/approvals/{number}/").text
    assert [text for text in shown if text not in page] == []
    assert api(second).post(f"/api/v1/approvals/{number}/approve/").status_code == 200


def folio():
    return CashSettlement.objects.get().folio


def one(step=""):
    return f"/api/v1/fails/cash-settlements/{folio()}/{step}"


def fund(market, code):
    return market.has(code, kind="contributions")


def mistyped_opening(market):
    """1,120 for 112: PAd is (1,120 − 111.10) × 1,000 = 1,008,900, so the total is 1,020,000, not 12,000."""
    market.run(f"{TUESDAY} 08:45")
    record_opening(market.stamp, folio(), 1120 * PESO, confirmed=True)
    market.run(f"{TUESDAY} 09:00")


def right_opening(market):
    correct_cash_settlement(market.stamp, folio(), Changes(opening_price=112 * PESO), "A slip")


@pytest.mark.slow
@pytest.mark.article("375", "376.01", "CCV-CR-NO-SC-01/22")
def test_a_typed_opening_is_questioned_shown_and_corrected_after_payment(desk):
    market = struck_on_monday(mode="demo")
    market.run(f"{TUESDAY} 08:45")
    assert api(desk).post(one("opening/"), {"price": "1120"}).json()["code"] == "price_jump"
    assert api(desk).post(one("opening/"), {"price": "1120", "accept_jump": True}).status_code == 200
    page = portal(desk).get(one().removeprefix("/api/v1")).text
    assert "Opening price entered: 1,120.00." in page
    assert "It will add $1,008,900.00 to the total." in page
    market.run(f"{TUESDAY} 09:00")
    assert market.has("BETA") == 1_020_000_00
    sara, earlier = api(user("sara", "signatory", agent=market["BETA"])), Transfer.objects.count()
    assert sara.post(one("BETA/accept/"), {"confirm": True}).status_code == 200
    ana = user("ana", "signatory", agent=market["ALFA"])
    assert "ALFA/review/" in portal(ana).get(one().removeprefix("/api/v1")).text
    assert api(ana).post(one("ALFA/accept/"), {"confirm": True}).status_code == 404
    assert api(ana).post(one("ALFA/review/"), {"reason": "It opened at 112"}).status_code == 200
    assert "Reviews of cash settlements to answer: 1." in portal(desk).get("/console/").text
    assert "/correct/" in portal(desk).get(one("ALFA/answer/").removeprefix("/api/v1")).text
    assert "$1,020,000.00" in portal(desk).get(one("correct/").removeprefix("/api/v1")).text

    assert api(desk).post(one("correct/"), WHY).json()["code"] == "nothing_to_correct"
    asked = api(desk).post(one("correct/"), {"opening_price": "112", **WHY})
    approve(asked, "1,120.00 → 112.00", "ALFA · Late", "$1,020,000.00 → $12,000.00")
    assert (market.has("BETA"), fund(market, "ALFA")) == (12_000_00, (10_000_000 - 12_000) * 100)
    assert [row.amount for row in Transfer.objects.order_by("pk")[earlier:]] == [1_008_000_00] * 2
    assert "Reviews of cash settlements" not in portal(desk).get("/console/").text
    shown = sara.get(one()).json()
    assert [(row["before"], row["after"]) for row in shown["corrections"]] == [("1020000.00", "12000.00")]
    assert shown["parties"][0]["acceptance"] == "unsigned"
    assert standing_acceptances(CashSettlement.objects.get().parties.all()) == []
    assert "1,120.00 → 112.00" in portal(ana).get(one().removeprefix("/api/v1")).text
    assert sara.post(one("BETA/accept/"), {"confirm": True}).status_code == 200
    told = Notice.objects.get(kind="cash_settlement.corrected", recipient="ALFA").text
    assert "ALFA pays $12,000.00 instead of $1,020,000.00" in told


@pytest.mark.slow
def test_what_the_buyer_no_longer_holds_is_called_and_the_refund_follows_the_cash():
    """BETA's payment was swept, and its fund has 100,000 of the 1,008,000 that it must return."""
    market = short_market("ALFA")
    market.add("BETA", margin=100_000)
    market.trade("ALFA", "BETA", 1000, "100", term=0), bar(MONDAY, *ONE_PER_CENT)
    mistyped_opening(market)
    pay_out(market.stamp, market["BETA"], "MXN", 1_020_000_00)
    right_opening(market)
    assert market.report("calls", "agent", "due", "amount") == [f"BETA,{WEDNESDAY} 10:00,908000.00"]
    assert fund(market, "ALFA") == (10_000_000 - 1_020_000 + 100_000) * 100
    market.run(f"{WEDNESDAY} 09:30")
    credit_deposit(market.stamp, market["BETA"], "contributions", "MXN", 908_000_00)
    assert (fund(market, "ALFA"), market.report("suspensions")) == ((10_000_000 - 12_000) * 100, [])


@pytest.mark.slow
def test_a_correction_closes_the_sellers_call_and_can_itself_be_corrected():
    """ALFA had 50,000 to take. At an opening of 113 the total is 11,100 + 1,900."""
    market = short_market("BETA")
    market.add("ALFA", margin=50_000)
    market.trade("ALFA", "BETA", 1000, "100", term=0), bar(MONDAY, *ONE_PER_CENT)
    mistyped_opening(market)
    right_opening(market)
    assert market.report("calls", "status") == ["covered"]
    assert (fund(market, "ALFA"), market.has("BETA")) == (38_000_00, 12_000_00)
    correct_cash_settlement(market.stamp, folio(), Changes(opening_price=113 * PESO), "Another")
    assert (fund(market, "ALFA"), market.has("BETA")) == (37_000_00, 13_000_00)


@pytest.mark.slow
@pytest.mark.article("342")
def test_a_clearing_agent_that_paid_for_its_client_is_refunded_first():
    """NOVA paid its 50,000, and ALFA the other 970,000."""
    market = short_market("ALFA", "BETA")
    market.add("NOVA", "ALFA", margin=50_000)
    market.trade("NOVA", "BETA", 1000, "100", term=0), bar(MONDAY, *ONE_PER_CENT)
    mistyped_opening(market)
    market.run(f"{TUESDAY} 10:00")
    assert fund(market, "ALFA") == 9_030_000_00
    right_opening(market)
    assert (fund(market, "ALFA"), fund(market, "NOVA")) == (10_000_000_00, 38_000_00)


@pytest.mark.slow
@pytest.mark.article("456")
def test_a_refund_to_a_defaulter_goes_first_to_those_who_bore_its_loss():
    """ALFA's 50,000 left 970,000, which the capital met. Of the 1,008,000 refunded, ALFA keeps 38,000."""
    market = short_market("BETA")
    market.add("ALFA", margin=50_000), builders.credit("CCV", "capital", 2_000_000)
    market.trade("ALFA", "BETA", 1000, "100", term=0), bar(MONDAY, *ONE_PER_CENT)
    mistyped_opening(market)
    market.run(f"{TUESDAY} 12:00")
    apply_waterfall(market.stamp, Default.objects.get())
    assert market.has("CCV", kind="capital") == 1_030_000_00
    right_opening(market)
    assert (market.has("CCV", kind="capital"), fund(market, "ALFA")) == (2_000_000_00, 38_000_00)


@pytest.mark.slow
def test_a_loaded_opening_far_from_the_close_waits_for_staff(desk):
    market = struck_on_monday(mode="demo")
    bar(TUESDAY, "1120", "1120", "112", "112")
    market.run(f"{TUESDAY} 15:30")
    assert market.has("BETA") == 0
    doubt = f"The opening price loaded for {ACME}, 1,120.00, is far from the close of 110.00."
    assert doubt in Notice.objects.get(kind="cash_settlement.doubtful", recipient="risk").text
    assert doubt in portal(desk).get("/console/").text
    record_opening(market.stamp, folio(), 112 * PESO)
    market.run(f"{WEDNESDAY} 09:00")
    assert market.has("BETA") == 12_000_00


@pytest.mark.slow
def test_a_tender_offer_is_questioned_and_taken_out_of_a_first_figure(desk):
    """At 11,000 for 110, RM is 1,000 × 10,900. Without it, 11,100."""
    market = struck_on_monday(mode="demo")
    market.run("15:30")
    with pytest.raises(Refusal, match=r"from 110\.00 to 11,000\.00"):
        record_tender_offer(market.stamp, Security.objects.get(), 11_000 * PESO)
    offer = record_tender_offer(market.stamp, Security.objects.get(), 11_000 * PESO, confirmed=True)
    market.run("16:30")
    withdrawn = api(desk).post(f"/api/v1/fails/tender-offers/{offer.folio}/withdraw/")
    assert f"until they are corrected: {folio()}." in withdrawn.text
    approve(api(desk).post(one("correct/"), {"no_tender": True, **WHY}), "$10,900,000.00 → $11,100.00")
    bar(TUESDAY, "110")
    market.run(f"{TUESDAY} 09:00")
    assert (market.has("BETA"), fund(market, "ALFA")) == (11_100_00, (10_000_000 - 11_100) * 100)


@pytest.mark.article("376.01.III")
def test_expenses_are_questioned_and_a_correction_takes_the_stored_prices_again():
    """25,000 for 250.00. With Monday's bar corrected to a flat 105 and an opening at 105, RM is 5,000."""
    market = struck_on_monday(mode="demo")
    bar(TUESDAY, "105")
    market.run("16:30")
    with pytest.raises(Refusal, match=r"\$25,000\.00 are large"):
        add_expense(market.stamp, folio(), 25_000_00, "A fee")
    add_expense(market.stamp, folio(), 25_000_00, "A fee", confirmed=True)
    market.run(f"{TUESDAY} 09:00")
    bar(MONDAY, "105")
    correct_cash_settlement(market.stamp, folio(), Changes(expenses=250_00, reload_prices=True), "Slips")
    assert (market.has("CCV", kind="capital"), market.has("BETA")) == (250_00, 5000_00)
    assert fund(market, "ALFA") == (10_000_000 - 5250) * 100


@pytest.mark.slow
@pytest.mark.article("4021.V")
def test_the_same_terms_are_reviewed_once_and_then_the_refusal_stands(desk):
    market = struck_on_monday()
    market.run(f"{TUESDAY} 09:00")
    sara = api(user("sara", "signatory", agent=market["BETA"]))
    assert [sara.post(one(f"BETA/{step}/"), WHY).status_code for step in ("refuse", "review")] == [200, 200]
    assert api(desk).post(one("BETA/suspend/"), WHY).status_code == 409
    assert api(desk).post(one("BETA/answer/"), WHY).status_code == 200
    assert sara.post(one("BETA/review/"), WHY).status_code == 409
    approve(api(desk).post(one("BETA/suspend/"), WHY), "Clearing agent to be suspended definitively")
    assert market.report("suspensions", "agent") == ["BETA"]


def priced_at_90_per_cent():
    """For 9%: ALFA paid 100,000 × 3 × 90% / 360 = 750 for 75, and BETA got 500 for 50."""
    market = Market("ALFA", "BETA", mode="demo")
    market.trade("ALFA", "BETA", 1000, "100", term=0), builders.rate("TIIE28", TUESDAY, "90")
    market.run(f"{WEDNESDAY} 08:00")
    store_rates(market.stamp, [("TIIE28", date.fromisoformat(TUESDAY), 9 * PESO)])
    return market


@pytest.mark.slow
@pytest.mark.article("367")
def test_a_corrected_tiie_is_flagged_and_its_penalties_are_reversed(desk):
    market, path = priced_at_90_per_cent(), f"/fails/penalties/rates/{TUESDAY}/correct/"
    page = f"/fails/penalties/{Penalty.objects.get(date=TUESDAY, role='late').folio}/"
    assert [path in portal(desk).get(each).text for each in ("/console/", page)] == [True, True]
    approve(api(desk).post(f"/api/v1{path}", WHY), "90.00% → 9.00%", "$750.00 → $75.00", "$500.00 → $50.00")
    assert [fund(market, "ALFA"), fund(market, "BETA")] == [10_000_000_00 - 75_00, 10_000_000_00 + 50_00]
    assert market.has("CCV", kind="reserve") == 25_00
    assert path not in portal(desk).get("/console/").text
    assert "$750.00" in portal(desk).get(page).text


@pytest.mark.slow
def test_a_waiver_after_a_correction_refunds_only_what_is_left():
    market = priced_at_90_per_cent()
    builders.credit("CCV", "reserve", 1000)
    reprice_penalties(market.stamp, date.fromisoformat(TUESDAY), "A slip")
    waive_penalty(market.stamp, Penalty.objects.get(date=TUESDAY, role="late").folio, "An outage")
    assert fund(market, "ALFA") == 10_000_000_00


@pytest.mark.slow
@pytest.mark.parametrize("collateral_kept", [True, False])
def test_a_premium_is_questioned_and_corrected_from_its_first_day(desk, collateral_kept):
    """180% for 18% on 100,000: 500 a day for 50. Version 1.0.0 did not keep each day's collateral."""
    market = Market("ALFA", "BETA", "GAMA", mode="demo")
    market.trade("ALFA", "BETA", 1000, "100", term=0), market.pay_in("BETA", 100_000)
    builders.credit("CCV", "reserve", 1000)
    terms = market.stamp, market["GAMA"], Security.objects.get(), 1000, 180 * PESO
    with pytest.raises(Refusal, match=r"above the 27\.00"):
        offer_loan(*terms, confirmed=False)
    offer = offer_loan(*terms)
    market.run("15:45")
    if not collateral_kept:
        Loan.objects.update(daily_collateral={})
    path = f"/fails/loans/offers/{offer.folio}/premium/"
    assert path in portal(desk).get("/fails/loans/offers/").text
    approve(api(desk).post(f"/api/v1{path}", {"premium": "18", **WHY}), "$500.00 → $50.00")
    assert (market.has("GAMA"), market.has("CCV", kind="reserve")) == (50_00, 950_00)
    assert market.report("loans", "premium") == ["50.00"]
