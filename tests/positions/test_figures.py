"""What is open, to pay, to deliver and settled, worked out on paper."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.market.models import Security
from settlement.corporate_actions.schedule import announce_dividend, announce_split
from settlement.cycles.early_deliveries import deliver_early
from settlement.cycles.holds import hold, release
from settlement.fails.loans.offers import offer_loan
from settlement.positions import forecast
from settlement.positions.forecast import open_obligations
from settlement.registration.reassignment import reassign
from tests.api_rows import rows
from tests.builders import credit, security, user
from tests.clients import api, portal
from tests.small_market import ACME, FRIDAY, THURSDAY, TUESDAY, WEDNESDAY, Market

MONDAY = "2025-03-03"
BEFORE_AND_AFTER_NETTING = (f"{TUESDAY} 07:30", f"{TUESDAY} 08:00")
POSITION = ("security", "to_deliver", "to_receive", "held", "cash")


def today(client, *names):
    found = client.get("/api/v1/today/").json()
    return tuple(found[name] for name in names)


def missing(client):
    return [(row["to_deliver"], row["in_account"], row["missing"]) for row in today(client, "deliveries")[0]]


@pytest.mark.slow
def test_a_held_sale_brings_in_no_cash_for_a_larger_purchase(page_market, ana, alfa_api):
    hold(page_market.stamp, page_market.trade("ALFA", "BETA", 100, "10"))
    page_market.trade("GAMA", "ALFA", 200, "11")
    for moment in BEFORE_AND_AFTER_NETTING:
        page_market.run(moment)
        assert today(alfa_api, "to_pay", "to_collect", "to_deposit") == ("2200.00", "1000.00", "2200.00")
        assert portal(ana).get("/today/").status_code == 200


@pytest.mark.slow
def test_a_held_sale_is_not_offset_until_it_is_released(page_market, alfa_api):
    """Released, 600 of the 1,000 sold at 10 are offset against the 600 bought at 11, at a loss of 600."""
    hold(page_market.stamp, sale := page_market.trade("ALFA", "BETA", 1000, "10"))
    page_market.trade("GAMA", "ALFA", 600, "11")
    for moment in ("09:00", *BEFORE_AND_AFTER_NETTING):
        page_market.run(moment)
        assert rows(alfa_api, "positions/", *POSITION) == [(ACME, 1000, 600, 1000, "3400.00")]
    release(page_market.stamp, sale)
    for moment in (f"{TUESDAY} 08:00", f"{TUESDAY} 08:30"):
        page_market.run(moment)
        assert rows(alfa_api, "positions/", *POSITION) == [
            (None, 0, 0, 0, "-600.00"),
            (ACME, 400, 0, 0, "4000.00"),
        ]


@pytest.mark.slow
def test_a_hold_no_longer_counts_on_its_last_day(page_market, alfa_api):
    hold(page_market.stamp, page_market.trade("ALFA", "BETA", 100, "10"))
    for moment, held in ((f"{THURSDAY} 17:00", 100), (f"{FRIDAY} 07:30", 0), (f"{FRIDAY} 08:00", 0)):
        page_market.run(moment)
        assert rows(alfa_api, "positions/", "to_deliver", "held") == [(100, held)]


@pytest.mark.slow
def test_only_the_shares_that_are_not_held_pay_for_purchases(page_market, alfa_api):
    """The 60 free shares are offset, with a gain of 60 × (30 − 20). The other 140 bought cost 2,800."""
    hold(page_market.stamp, page_market.trade("ALFA", "BETA", 100, "30"), 40)
    page_market.trade("GAMA", "ALFA", 200, "20")
    for moment in BEFORE_AND_AFTER_NETTING:
        page_market.run(moment)
        assert today(alfa_api, "to_pay", "to_collect", "to_deposit") == ("2800.00", "1800.00", "2200.00")


@pytest.mark.slow
@pytest.mark.article("336", "349", "368")
def test_late_shares_and_cash_are_the_first_to_be_netted_the_next_day(page_market, alfa_api):
    """ALFA is late from Tuesday for 50 shares at 10 and for a difference of 50 × (12 − 10).

    On Wednesday its purchase of 30 at 9 is offset against those, not its new sale, and the 30 that this
    gains go against the 100.
    """
    page_market.trade("ALFA", "BETA", 100, "10"), page_market.trade("GAMA", "ALFA", 50, "12")
    page_market.run(f"{TUESDAY} 09:00")
    page_market.trade("ALFA", "BETA", 5, "11"), page_market.trade("GAMA", "ALFA", 30, "9")
    for moment in (f"{WEDNESDAY} 07:30", f"{WEDNESDAY} 08:00"):
        page_market.run(moment)
        assert rows(alfa_api, "positions/", "due", "security", "to_deliver", "cash") == [
            (TUESDAY, None, 0, "-70.00"),
            (TUESDAY, ACME, 20, "200.00"),
            (WEDNESDAY, ACME, 5, "55.00"),
        ]


@pytest.mark.slow
def test_a_sale_that_is_not_registered_hides_no_purchase_that_is(page_market, alfa_api):
    page_market.add("POBRE", margin=0)
    page_market.trade("GAMA", "ALFA", 100, "10"), page_market.trade("ALFA", "POBRE", 100, "10")
    for moment in BEFORE_AND_AFTER_NETTING:
        page_market.run(moment)
        assert rows(alfa_api, "positions/", *POSITION) == [(ACME, 100, 100, 0, "0.00")]


@pytest.mark.slow
def test_shares_delivered_early_are_not_asked_for_again(page_market, alfa_api):
    nieto = api(user("nora", "viewer", agent=page_market["NIETO"]))
    deliver_early(page_market.stamp, page_market.trade("NIETO", "BETA", 100, "10"))
    page_market.deliver("NIETO", 100, kind="early_delivery")
    for moment, in_account in zip(BEFORE_AND_AFTER_NETTING, (0, 100), strict=True):
        page_market.run(moment)
        assert (missing(alfa_api), missing(nieto)) == ([(100, in_account, 0)], [(100, None, 0)])


@pytest.mark.slow
def test_a_non_clearing_agent_is_credited_with_what_it_sent_and_nothing_of_its_clearing_agents(market):
    """NIETO is to pay 3,000 for 1_DOS_A and to collect 1,000 for ACME."""
    nieto = api(user("nora", "viewer", agent=market.add("NIETO", "ALFA")))
    market.run("09:00")
    market.trade("NIETO", "BETA", 100, "10"), market.trade("GAMA", "NIETO", 100, "30", "1_DOS_A")
    market.run(f"{TUESDAY} 08:00")
    market.pay_in("ALFA", 777), market.deliver("ALFA", 7)
    assert (today(nieto, "to_deposit"), missing(nieto)) == (("2000.00",), [(100, None, 100)])
    market.pay_in("NIETO", 1500), market.deliver("NIETO", 60)
    assert (today(nieto, "to_deposit"), missing(nieto)) == (("500.00",), [(100, None, 40)])
    # The cycle takes 50 of its shares for 500, and gives it 10 of 1_DOS_A for 300.
    market.pay_in("BETA", 500), market.deliver("GAMA", 10, "1_DOS_A")
    market.run(f"{TUESDAY} 08:30")
    assert today(nieto, "to_deposit", "settled", "cash_in_account") == ("500.00", "800.00", None)
    assert missing(nieto) == [(50, None, 40)]


@pytest.mark.slow
def test_a_non_clearing_agent_is_not_asked_again_for_what_it_sent_after_its_clearing_agent_paid(market):
    """NIETO buys 100 at 30. ALFA's own 1,200 pay for 40 of them, which leaves 1,800."""
    nieto = api(user("nora", "viewer", agent=market.add("NIETO", "ALFA")))
    market.run("09:00")
    market.trade("GAMA", "NIETO", 100, "30")
    market.run(f"{TUESDAY} 08:00")
    market.pay_in("ALFA", 1200), market.deliver("GAMA", 100)
    market.run(f"{TUESDAY} 09:00")
    assert today(nieto, "to_deposit") == ("1800.00",)
    market.pay_in("NIETO", 1800)
    assert today(nieto, "to_deposit") == ("0.00",)


def test_a_non_clearing_agent_is_credited_with_what_it_sent_the_evening_before(page_market):
    """It clears 100 through ALFA and 50 through BETA, and all 150 go to the first."""
    nieto = api(user("nora", "viewer", agent=page_market["NIETO"]))
    page_market.trade("NIETO", "GAMA", 100, "10")
    reassign(page_market.stamp, page_market.trade("NIETO", "GAMA", 50, "10"), "sell", page_market["BETA"])
    page_market.run("18:00")
    page_market.deliver("NIETO", 140)
    page_market.run(f"{TUESDAY} 07:00")
    assert missing(nieto) == [(150, None, 10)]


@pytest.mark.article("305", "320")
def test_shares_go_to_the_clearing_agent_at_which_their_sender_owes_them(page_market):
    """NIETO buys through ALFA, and sells another security through BETA."""
    other = security("1_DOS_A").key
    page_market.trade("GAMA", "NIETO", 100, "10")
    sale = page_market.trade("NIETO", "GAMA", 50, "10", other)
    reassign(page_market.stamp, sale, "sell", page_market["BETA"])
    page_market.deliver("NIETO", 50, other), page_market.pay_in("NIETO", 1000)
    assert (page_market.has("BETA", other), page_market.has("ALFA")) == (50, 100_000)


@pytest.mark.slow
def test_a_hold_lapses_in_the_forecast_even_if_it_was_never_declared_late(page_market, alfa_api):
    """Monday's sale, due on Tuesday, arrives only on Thursday, and registers at the close."""
    page_market.run(f"{THURSDAY} 16:10")
    hold(page_market.stamp, page_market.trade("ALFA", "BETA", 100, "10", trade_date=date(2025, 3, 3)))
    for moment, held in ((f"{THURSDAY} 17:00", 100), (f"{FRIDAY} 07:30", 0), (f"{FRIDAY} 08:00", 0)):
        page_market.run(moment)
        assert rows(alfa_api, "positions/", "to_deliver", "held") == [(100, held)]


@pytest.mark.slow
@pytest.mark.article("347")
def test_a_closed_day_has_settled_the_price_differences_too(sound_books):
    """ALFA delivers 60 at 10 and pays 40 × (11 − 10)."""
    market = Market("ALFA", "BETA", mode="demo")
    alfa = api(user("ana", "viewer", agent=market["ALFA"]))
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10", term=0), market.trade("BETA", "ALFA", 40, "11", term=0)
    market.deliver("ALFA", 60), market.pay_in("ALFA", 40), market.pay_in("BETA", 600)
    market.run("17:00")
    assert today(alfa, "settled") == (alfa.get(f"/api/v1/days/{MONDAY}/").json()["settled"],) == ("640.00",)


@pytest.mark.slow
@pytest.mark.article("364")
def test_a_closed_days_open_amount_leaves_out_loans_as_the_console_does(sound_books):
    """ALFA owes 1,000 shares at 100, and GAMA lends 600 of them. On Tuesday ALFA delivers 250, to GAMA."""
    market = Market("ALFA", "BETA", "GAMA", mode="demo")
    staff, lender = api(user("oscar", "operations")), api(user("gil", "viewer", agent=market["GAMA"]))
    credit("CCV", "reserve", 1000)
    market.trade("ALFA", "BETA", 1000, "100", term=0), market.pay_in("BETA", 100_000)
    offer_loan(market.stamp, market["GAMA"], Security.objects.get(key=ACME), 600, 18 * 10**6)
    market.run(f"{TUESDAY} 08:00")
    market.deliver("ALFA", 250)
    market.run(f"{TUESDAY} 17:00")
    assert rows(staff, "console/open/", "agent", "to_pay", "to_collect") == [
        ("ALFA", "0.00", "75000.00"),
        ("BETA", "40000.00", "0.00"),
    ]
    market.deliver("ALFA", 750)
    market.run(f"{WEDNESDAY} 17:00")
    for day, amount in ((MONDAY, "140000.00"), (TUESDAY, "115000.00"), (WEDNESDAY, "0.00")):
        assert staff.get(f"/api/v1/days/{day}/").json()["open"] == amount
        assert lender.get(f"/api/v1/days/{day}/").json()["open"] == "0.00"


def test_a_forecast_only_reads(page_market):
    hold(page_market.stamp, page_market.trade("ALFA", "BETA", 100, "10"), 40)
    page_market.trade("BETA", "ALFA", 80, "11")
    page_market.run(f"{TUESDAY} 07:30")
    with CaptureQueriesContext(connection) as queries:
        assert open_obligations()
    assert not [query for query in queries if "advisory" in query["sql"] or "FOR UPDATE" in query["sql"]]
    assert all(query["sql"].startswith(("SELECT", "EXECUTE select_")) for query in queries)


def test_a_large_forecast_reads_its_trades_again_only_after_a_change(page_market, monkeypatch):
    monkeypatch.setattr(forecast, "MANY_TRADES", 0)
    monkeypatch.setattr(forecast, "_remembered", {})
    sale = page_market.trade("ALFA", "BETA", 100, "10")
    page_market.trade("BETA", "ALFA", 80, "10")

    def shares():
        return sorted(each.shares for each in open_obligations([sale.seller_id]))

    assert shares() == [-20]
    with monkeypatch.context() as patch:
        patch.delattr(forecast.Intake, "runs")
        assert shares() == [-20]
    page_market.trade("ALFA", "BETA", 5, "10")
    assert shares() == [-25]
    hold(page_market.stamp, sale)
    assert shares() == [-100, 75]


@pytest.mark.slow
@pytest.mark.article("376")
def test_pages_say_which_split_or_dividend_the_opening_will_add(page_market, ana, alfa_api):
    """ALFA's 100 become 200 on Tuesday. It is late with them, so on Wednesday it owes a dividend of 50."""

    def warned(words):
        paths = ("/today/", "/positions/", f"/positions/{TUESDAY}/ALFA/ALFA/{ACME}/")
        return {words in portal(ana).get(path, headers={"accept-language": "en"}).text for path in paths}

    stamp, acme, days = page_market.stamp, Security.objects.get(key=ACME), [date(2025, 3, n) for n in (4, 5)]
    page_market.trade("ALFA", "BETA", 100, "10")
    announce_split(stamp, acme, days[0], 2, 1, "notice")
    announce_split(stamp, security("1_OTRA_A"), days[0], 3, 1, "notice")
    announce_dividend(stamp, acme, *days, 250_000, "notice")
    page_market.run(f"{TUESDAY} 03:00")
    assert (missing(alfa_api), warned("becomes 2 for every 1")) == ([(100, 0, 100)], {True})
    assert warned("1_OTRA_A is shown") == {False}
    page_market.run(f"{TUESDAY} 08:00")
    assert (missing(alfa_api), warned("in old shares")) == ([(200, 0, 200)], {False})
    page_market.run(f"{WEDNESDAY} 03:00")
    assert (today(alfa_api, "to_pay"), warned("The dividend on late shares")) == (("0.00",), {True})
    page_market.run(f"{WEDNESDAY} 08:00")
    assert (today(alfa_api, "to_pay"), warned("The dividend on late shares")) == (("50.00",), {False})
