import pytest

from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Rate
from guarantees.collateral.deposits import credit_deposit
from settlement.cycles import holds
from settlement.fails.penalties.collection import waive_penalty
from settlement.models import Penalty
from tests import builders
from tests.clients import api, portal
from tests.small_market import THURSDAY, TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.usefixtures("sound_books")
FIGURES = ("date", "agent", "role", "amount")
MARGIN = 10_000_000_00


def late_since_monday(**options):
    market = Market("ALFA", "BETA", **options)
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    return market


@pytest.mark.slow
@pytest.mark.article("366.II", "367", "CCV-CR-NA-02/04")
def test_each_day_costs_the_highest_average_at_the_rate_of_the_day_after_the_due_date():
    """P is GAMA's 110. Tuesday's 18% holds throughout: 0.15% of 220,000, and 0.1% of 110,000."""
    market = late_since_monday()
    market.add("GAMA")
    market.trade("ALFA", "GAMA", 1000, "110", term=0)
    builders.rate("TIIE28", TUESDAY, "18"), builders.rate("TIIE28", WEDNESDAY, "36")
    builders.credit("CCV", "pool", 10_000)
    market.run(f"{WEDNESDAY} 08:00")
    market.deliver("ALFA", 2000), market.pay_in("BETA", 100_000), market.pay_in("GAMA", 110_000)
    market.run(f"{THURSDAY} 16:30")
    each_day = ("ALFA,late,330.00", "BETA,affected,110.00", "GAMA,affected,110.00")
    assert market.report("penalties", *FIGURES) == [
        f"{day},{row}" for day in (TUESDAY, WEDNESDAY) for row in each_day
    ]
    assert market.has("ALFA", kind="contributions") == MARGIN - 660_00
    assert market.has("BETA", kind="contributions") == MARGIN + 220_00
    assert market.has("CCV", kind="reserve") == 220_00


@pytest.mark.slow
@pytest.mark.article("367.01", "426")
def test_what_the_excess_lacks_is_called_and_the_affected_wait_for_it():
    """ALFA's 25,020 is 20 more than the flat margin on 100,000, and its penalty is 75."""
    market = late_since_monday(margin=25_020)
    market.run(f"{WEDNESDAY} 08:00")
    assert market.report("calls", "agent", "concept", "due", "amount") == [
        f"ALFA,penalty,{WEDNESDAY} 12:00,55.00"
    ]
    assert market.has("BETA", kind="contributions") == 25_040_00
    credit_deposit(market.stamp, market["ALFA"], "contributions", "MXN", 55_00)
    assert market.report("calls", "status") == ["covered"]
    assert (market.has("BETA", kind="contributions"), market.has("CCV", kind="reserve")) == (25_070_00, 25_00)


@pytest.mark.slow
def test_a_cash_balance_pays_on_its_own_amount_for_one_day():
    """ALFA bought at 110 and sold at 100, so it owes 10,000 that BETA is to collect."""
    market = late_since_monday()
    market.trade("BETA", "ALFA", 1000, "110", term=0)
    market.run(f"{TUESDAY} 12:00")
    market.pay_in("ALFA", 10_000)
    market.run(f"{WEDNESDAY} 16:30")
    assert market.report("penalties", "security", *FIGURES) == [
        f",{TUESDAY},ALFA,late,7.50",
        f",{TUESDAY},BETA,affected,5.00",
    ]


@pytest.mark.slow
@pytest.mark.article("3023.02", "CCV-CR-NA-02/04")
def test_a_held_sale_is_late_like_any_other_and_penalties_end_with_the_last_day():
    market = Market("ALFA", "BETA", extraordinary_days_domestic=2)
    holds.hold(market.stamp, market.trade("ALFA", "BETA", 1000, "100", term=0), 400)
    market.deliver("ALFA", 600), market.pay_in("BETA", 100_000)
    market.run(f"{THURSDAY} 16:30")
    assert market.report("penalties", "date", "amount") == [
        f"{day},{amount}" for day in (TUESDAY, WEDNESDAY) for amount in ("20.00", "30.00")
    ]


@pytest.mark.slow
def test_without_a_tiie_it_waits_and_is_worked_out_for_its_own_date():
    market = late_since_monday(mode="demo")
    Rate.objects.all().delete()
    market.run(f"{WEDNESDAY} 08:30")
    assert market.report("penalties") == []
    told = Notice.objects.filter(kind="penalty.waiting", recipient="operations").get()
    assert (
        told.text
        == f"Penalties waiting: 2. Load the TIIE28 published on {TUESDAY}, or confirm an earlier one."
    )
    builders.rate("TIIE28", WEDNESDAY, "36"), builders.rate("TIIE28", TUESDAY, "18")
    market.run(f"{WEDNESDAY} 12:00")
    assert market.report("penalties", *FIGURES) == [
        f"{TUESDAY},ALFA,late,150.00",
        f"{TUESDAY},BETA,affected,100.00",
    ]


@pytest.mark.slow
def test_a_waiver_returns_what_was_collected_and_closes_the_call():
    market = late_since_monday(margin=25_020)
    builders.credit("CCV", "reserve", 100)
    market.run(f"{WEDNESDAY} 08:00")
    late, affected = Penalty.objects.filter(date=TUESDAY).order_by("folio")
    waive_penalty(market.stamp, late.folio, "The depository was down")
    assert market.report("calls", "status") == ["covered"]
    assert [market.has(code, kind="contributions") for code in ("ALFA", "BETA")] == [25_020_00, 25_070_00]
    for folio, code in ((late.folio, "already_waived"), (affected.folio, "not_waivable")):
        with pytest.raises(Refusal) as refusal:
            waive_penalty(market.stamp, folio, "Again")
        assert refusal.value.code == code


@pytest.mark.slow
@pytest.mark.article("367", "CCV-CR-NA-02/04")
def test_live_it_waits_for_that_very_days_tiie_until_staff_confirm_an_earlier_one():
    """Only Monday's 9% is there: 100,000 × 3 × 9% / 360 = 75."""
    market, oscar = late_since_monday(mode="demo"), builders.user("oscar", "operations")
    market.run(f"{TUESDAY} 16:30")
    assert market.report("penalties") == []
    confirm = f"/fails/penalties/rates/{TUESDAY}/confirm/"
    assert confirm in portal(oscar).get("/console/").text
    assert "9.00%" in portal(oscar).get(confirm).text
    assert api(oscar).post(f"/api/v1{confirm}", {"reason": "None was published"}).status_code == 200
    assert market.report("penalties", "agent", "amount") == ["ALFA,75.00", "BETA,50.00"]
    assert api(oscar).post(f"/api/v1{confirm}", {"reason": "Again"}).status_code == 409


@pytest.mark.slow
@pytest.mark.article("367", "CCV-CR-NA-02/04")
@pytest.mark.parametrize(("published", "amounts"), [("2025-02-02", ["50.00", "75.00"]), ("2025-02-01", [])])
def test_a_replay_takes_a_tiie_of_up_to_30_days_before(published, amounts):
    """The rate is wanted for 4 March, and 2 February is 30 days before."""
    market = late_since_monday()
    Rate.objects.update(date=published)
    market.run(f"{TUESDAY} 16:30")
    assert market.report("penalties", "amount") == amounts


@pytest.mark.article("367.01")
def test_the_clearing_agent_is_told_of_its_non_clearing_agents_penalty():
    market = Market("ALFA", "BETA")
    market.add("NOVA", "ALFA")
    market.trade("NOVA", "BETA", 1000, "100", term=0)
    market.run(f"{TUESDAY} 16:30")
    text = f"Penalties of NOVA for {TUESDAY}: $75.00, to be taken at the next opening."
    told = Notice.objects.filter(kind="penalty.late")
    assert sorted((notice.recipient, notice.text) for notice in told) == [("ALFA", text), ("NOVA", text)]
