"""Calls, their deadlines and the suspensions that follow, through the real timetable."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.operations.timetable.scheduler import run_due
from ccvportal.rulebook.calendar import change_day
from guarantees.calls import deadlines
from guarantees.calls.call_book import call_restitution, short_agents
from guarantees.collateral.deposits import credit_deposit
from guarantees.margin.determinations import determine, latest_determination
from guarantees.margin.snapshots import marks_of, positions_of
from guarantees.models import Call, Snapshot
from settlement.positions.for_margin import open_positions
from tests import builders as make
from tests.margin.flat_market import calls, suspensions
from tests.small_market import TUESDAY

TEN = f"{TUESDAY} 10:00"


@pytest.mark.article("324", "325", "416", "422", "423")
def test_the_minimum_is_a_floor_under_ordinary_and_extraordinary_comes_on_top(flat_market, alfa):
    flat_market.fail_to_deliver(alfa, 500)
    make.parameters(minimum_contribution="50000")
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    assert calls(alfa) == [
        ("extraordinary", "10:00", "10000.00", "10000.00"),
        ("ordinary", "10:00", "50000.00", "50000.00"),
    ]


@pytest.mark.article("326", "428")
def test_a_deposit_at_the_deadline_is_in_time(flat_market, alfa):
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    assert short_agents() == {alfa.pk}
    flat_market.deposit("10:00", alfa, "20000")
    flat_market.run("11:00")
    assert (short_agents(), suspensions(alfa)) == (set(), [])


@pytest.mark.article("327", "443", "444")
def test_a_missed_call_suspends_until_its_last_centavo_is_paid(flat_market, alfa):
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    flat_market.deposit("10:20", alfa, "19999.99")
    flat_market.deposit("10:25", alfa, "0.01")
    assert suspensions(alfa) == [("temporary", "10:00", "10:25")]


@pytest.mark.article("322", "323", "419", "427")
def test_later_determinations_update_the_one_call_and_can_clear_it(flat_market, alfa):
    make.parameters(determination_times="09:30,10:30,11:30")
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    flat_market.buy("10:15", alfa, 2000)
    flat_market.run("10:30")
    assert calls(alfa) == [("ordinary", "10:00", "20000.00", "60000.00")]
    flat_market.sell("11:15", alfa, 3000)
    flat_market.run("11:30")
    assert calls(alfa) == [("ordinary", "10:00", "20000.00", "0.00")]
    assert suspensions(alfa) == [("temporary", "10:00", "11:30")]


@pytest.mark.slow
@pytest.mark.article("332", "447.I")
def test_a_call_still_open_next_morning_suspends_definitively_and_no_new_one_follows(flat_market, alfa):
    make.parameters(determination_times="15:30")
    flat_market.registered_sale(alfa, 1000, term=1)
    flat_market.run(f"{TUESDAY} 16:30")
    # By now the sale is late, and anyone else would be called for an extraordinary contribution.
    assert alfa.requirements.latest("id").own_extraordinary == 20_000_00
    call_restitution(flat_market.stamp, {alfa: 1_00})
    assert suspensions(alfa) == [("temporary", "16:00", TEN), ("definitive", TEN, None)]
    assert calls(alfa) == [("ordinary", "16:00", "20000.00", "20000.00")]


@pytest.mark.article("428", "447.I")
def test_a_closing_call_waits_for_the_next_business_day(flat_market, alfa):
    make.install(now="2025-03-14 07:00")  # The Monday after is a holiday.
    flat_market.buy("2025-03-14 14:00", alfa, 1000)
    flat_market.run("2025-03-18 12:00")
    assert suspensions(alfa) == [("definitive", "2025-03-18 10:00", None)]


def test_a_holiday_declared_afterwards_moves_the_deadline(flat_market, alfa):
    flat_market.buy("14:00", alfa, 1000)
    change_day(flat_market.at("17:00"), date(2025, 3, 4), is_holiday=True, source="CNBV")
    flat_market.run("2025-03-05 12:00")
    assert suspensions(alfa) == [("definitive", "2025-03-05 10:00", None)]


@pytest.mark.article("402", "417", "421")
def test_only_cash_covers_late_obligations_and_it_covers_them_first(flat_market, alfa):
    make.parameters(determination_times="09:30,09:55")
    bond = flat_market.eligible()
    flat_market.fail_to_deliver(alfa, 500)
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    flat_market.deposit("09:40", alfa, "4000")
    flat_market.deposit("09:45", alfa, 2000, bond)  # 20,000 less 10%
    assert [call[3] for call in calls(alfa)] == ["6000.00", "2000.00"]
    flat_market.deposit("09:50", alfa, 9000, bond)
    flat_market.run("09:55")
    assert [call[3] for call in calls(alfa)] == ["6000.00", "0.00"]


@pytest.mark.article("407.II")
def test_securities_count_only_up_to_their_share_of_the_fund(flat_market, alfa):
    make.parameters(contributions_securities_cap="0.25")
    flat_market.deposit("08:00", alfa, 10_000, flat_market.eligible())
    flat_market.deposit("08:00", alfa, "9000")
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    assert calls(alfa) == [("ordinary", "10:00", "8000.00", "8000.00")]  # 3,000 is a quarter of 12,000


def test_covering_a_call_does_not_lift_a_suspension_that_staff_decided(flat_market, alfa):
    suspend(flat_market.at("08:00"), alfa, Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION, "CNBV")
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    with pytest.raises(Refusal, match="until call"):
        deadlines.lift_suspension(flat_market.at("10:05"), alfa)
    flat_market.deposit("10:10", alfa, "20000")
    deadlines.lift_suspension(flat_market.at("10:15"), alfa)
    assert suspensions(alfa) == [("temporary", "08:00", "10:15")]


@pytest.mark.parametrize(("bought", "due"), [("09:00", "10:00"), ("14:00", TEN)])
def test_a_deposit_stamped_in_time_undoes_the_suspension_that_got_the_lock_first(
    flat_market, alfa, bought, due
):
    flat_market.buy(bought, alfa, 1000)
    flat_market.run(due)
    assert len(suspensions(alfa)) == 1
    credit_deposit(make.stamp(due.replace("10:00", "09:59:59")), alfa, "contributions", "MXN", 20_000_00)
    assert suspensions(alfa) == []
    assert Call.objects.get().missed_at is None


@pytest.mark.article("428")
def test_a_call_published_late_still_gives_thirty_minutes(flat_market, alfa):
    flat_market.buy("09:00", alfa, 1000)
    clock.simulate(make.at("09:52"))
    run_due()
    assert calls(alfa)[0][1] == "10:22"


def test_a_deadline_that_fell_in_an_outage_waits_for_staff(flat_market, alfa):
    beta = make.agent("BETA")
    for agent in (alfa, beta):
        flat_market.buy("09:00", agent, 1000)
    flat_market.run("09:30")
    clock.simulate(make.at("11:15"))
    run_due()
    assert not Suspension.objects.exists()
    assert deadlines.next_deadline(make.at("10:00")) is None
    deadlines.confirm_deadline(flat_market.at("11:20"), alfa.calls.get())
    deadlines.extend_deadline(flat_market.at("11:20"), beta.calls.get(), make.at("12:00"), "SPEI was down")
    flat_market.run("13:00")
    assert suspensions(alfa) == [("temporary", "11:20", None)]
    assert suspensions(beta) == [("temporary", "12:00", None)]
    assert "SPEI was down" in Notice.objects.get(kind="call.extended", recipient="BETA").text


@pytest.mark.article("444")
@pytest.mark.parametrize(
    ("until", "reason", "code"),
    [
        ("11:00", " ", "reason_required"),
        ("09:59", "Down", "bad_deadline"),
        ("2025-03-08 10:00", "Down", "bad_deadline"),
        ("2025-04-01 10:00", "Down", "bad_deadline"),
    ],
)
def test_an_extension_needs_a_reason_and_a_later_time_on_a_business_day(
    flat_market, alfa, until, reason, code
):
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    with pytest.raises(Refusal) as refused:
        deadlines.extend_deadline(flat_market.at("09:45"), alfa.calls.get(), make.at(until), reason)
    assert refused.value.code == code


def test_annulling_a_suspension_gives_the_open_call_a_new_term(flat_market, alfa):
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    deadlines.annul_suspension(flat_market.at("10:10"), alfa, "The advice was lost")
    flat_market.run("11:00")
    assert suspensions(alfa) == [("temporary", "10:40", None)]


def test_a_determination_keeps_what_it_saw_and_stores_it_once(flat_market, alfa):
    make.parameters(determination_times="09:30,10:30")
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    stored = Snapshot.objects.count()
    flat_market.run("10:30")
    second = latest_determination()
    assert second.at == make.at("10:30")
    assert Snapshot.objects.count() == stored
    assert (positions_of(second).ordinary.columns == open_positions().ordinary.columns).all()
    assert marks_of(second) == {flat_market.acme.pk: 100_000_000}
    assert second.parameters["margin_flat_rate"] == "0.20"


def test_its_queries_do_not_grow_with_the_agents(flat_market):
    def queries(codes, when):
        for code in codes:
            flat_market.buy(when, make.agent(code), 1000)
        stamp, positions = flat_market.stamp, open_positions()
        with CaptureQueriesContext(connection) as seen:
            determine(stamp, positions, closing=False)
        return len(seen)

    queries(["A"], "09:00")
    assert queries(["B"], "09:01") == queries([f"C{number}" for number in range(12)], "09:02")


@pytest.mark.article("444", "447")
@pytest.mark.parametrize(
    ("bought", "due", "left"),
    [("09:00", "10:00", ("temporary", "10:00", "10:00")), ("14:00", TEN, ("definitive", TEN, None))],
)
def test_a_deposit_made_after_the_suspension_is_late_though_the_clock_has_not_moved(
    flat_market, alfa, bought, due, left
):
    flat_market.buy(bought, alfa, 1000)
    flat_market.run(due)
    credit_deposit(flat_market.stamp, alfa, "contributions", "MXN", 20_000_00)
    assert suspensions(alfa) == [left]
    assert Call.objects.get().missed_at == make.at(due)


@pytest.mark.article("444")
@pytest.mark.parametrize(("now", "last"), [("09:45", "2025-03-10 10:00"), ("10:15", "2025-03-11 10:00")])
def test_extensions_end_a_week_after_the_original_deadline(flat_market, alfa, now, last):
    """The call is due on Monday at 10:00. Once that is missed, its last deadline is Tuesday at 10:00."""
    flat_market.buy("09:00", alfa, 1000)
    stamp = flat_market.at(now)
    call = alfa.calls.get()
    deadlines.extend_deadline(stamp, call, make.at("2025-03-07 10:00"), "SPEI is down")
    with pytest.raises(Refusal, match=f"no later than {last}"):
        deadlines.extend_deadline(stamp, call, make.at(last.replace("10:00", "10:01")), "Still down")
    deadlines.extend_deadline(stamp, call, make.at(last), "Still down")
    assert deadlines.latest_extension(call, stamp.at) is None
    with pytest.raises(Refusal, match="any further"):
        deadlines.extend_deadline(stamp, call, make.at("2025-03-12 10:00"), "Still down")
