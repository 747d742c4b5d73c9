"""Calls, their deadlines and the suspensions that follow (articles 326 to 332 and 416 to 450)."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.calendar import change_day
from guarantees.calls import deadlines
from guarantees.calls.call_book import short_agents
from guarantees.collateral.deposits import credit_deposit
from guarantees.margin.determinations import determine
from guarantees.margin.snapshots import marks_of, positions_of
from guarantees.models import Call, Snapshot
from tests import builders as make
from tests.margin.desk import TUESDAY, calls, suspensions

TEN = f"{TUESDAY} 10:00"


def test_the_minimum_is_a_floor_under_ordinary_and_extraordinary_comes_on_top(desk, alfa):
    make.parameters(minimum_contribution="50000")
    desk.hold(alfa, 1000)
    desk.hold(alfa, -500, "late")
    desk.determine("09:30")
    assert calls(alfa) == [
        ("extraordinary", "10:00", "10000.00", "10000.00"),
        ("ordinary", "10:00", "50000.00", "50000.00"),
    ]


def test_a_deposit_at_the_deadline_is_in_time(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    assert short_agents() == {alfa.pk}
    desk.deposit("10:00", alfa, "20000")
    desk.until("11:00")
    assert (short_agents(), suspensions(alfa)) == (set(), [])


def test_a_missed_call_suspends_until_its_last_centavo_is_paid(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    desk.deposit("10:20", alfa, "19999.99")
    desk.deposit("10:25", alfa, "0.01")
    assert suspensions(alfa) == [("temporary", "10:00", "10:25")]


def test_later_determinations_update_the_one_call_and_can_clear_it(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    desk.hold(alfa, 3000)
    desk.determine("10:30")
    assert calls(alfa) == [("ordinary", "10:00", "20000.00", "60000.00")]
    desk.hold(alfa, 0)
    desk.determine("11:30")
    assert calls(alfa) == [("ordinary", "10:00", "20000.00", "0.00")]
    assert suspensions(alfa) == [("temporary", "10:00", "11:30")]


def test_a_call_still_open_next_morning_suspends_definitively_and_no_new_one_follows(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("15:30")
    desk.determine("16:30", closing=True)
    desk.hold(alfa, -1000, "late")
    desk.determine(f"{TUESDAY} 10:30")
    assert suspensions(alfa) == [("temporary", "16:00", TEN), ("definitive", TEN, None)]
    assert calls(alfa) == [("ordinary", "16:00", "20000.00", "20000.00")]


def test_a_closing_call_waits_for_the_next_business_day(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("2025-03-14 16:30", closing=True)  # the Monday after is a holiday
    desk.until("2025-03-18 12:00")
    assert suspensions(alfa) == [("definitive", "2025-03-18 10:00", None)]


def test_a_holiday_declared_afterwards_moves_the_deadline(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("16:30", closing=True)
    change_day(make.stamp("17:00"), date(2025, 3, 4), is_holiday=True, source="CNBV")
    desk.until("2025-03-05 12:00")
    assert suspensions(alfa) == [("definitive", "2025-03-05 10:00", None)]


def test_only_cash_covers_late_obligations_and_it_covers_them_first(desk, alfa):
    bond = desk.eligible()
    desk.hold(alfa, 1000)
    desk.hold(alfa, -500, "late")
    desk.determine("09:30")
    desk.deposit("09:40", alfa, "4000")
    desk.deposit("09:45", alfa, 2000, bond)  # 20,000 less 10%
    assert [call[3] for call in calls(alfa)] == ["6000.00", "2000.00"]
    desk.deposit("09:50", alfa, 9000, bond)
    desk.determine("09:55")
    assert [call[3] for call in calls(alfa)] == ["6000.00", "0.00"]


def test_securities_count_only_up_to_their_share_of_the_fund(desk, alfa):
    make.parameters(contributions_securities_cap="0.25")
    desk.deposit("08:00", alfa, 10_000, desk.eligible())
    desk.deposit("08:00", alfa, "9000")
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    assert calls(alfa) == [("ordinary", "10:00", "8000.00", "8000.00")]  # 3,000 is a quarter of 12,000


def test_covering_a_call_does_not_lift_a_suspension_that_staff_decided(desk, alfa):
    suspend(make.stamp("08:00"), alfa, Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION, "CNBV")
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    with pytest.raises(Refusal, match="until call"):
        deadlines.lift_suspension(desk.until("10:05"), alfa)
    desk.deposit("10:10", alfa, "20000")
    deadlines.lift_suspension(desk.until("10:15"), alfa)
    assert suspensions(alfa) == [("temporary", "08:00", "10:15")]


@pytest.mark.parametrize(("issued", "due"), [("09:30", "10:00"), ("16:30", TEN)])
def test_a_deposit_stamped_in_time_undoes_the_suspension_that_got_the_lock_first(desk, alfa, issued, due):
    desk.hold(alfa, 1000)
    desk.determine(issued, closing=issued == "16:30")
    desk.until(due)
    assert len(suspensions(alfa)) == 1
    credit_deposit(make.stamp(due.replace("10:00", "09:59:59")), alfa, "contributions", "MXN", 20_000_00)
    assert suspensions(alfa) == []
    assert Call.objects.get().missed_at is None


def test_a_call_published_late_still_gives_thirty_minutes(desk, alfa):
    desk.hold(alfa, 1000)
    clock.simulate(make.at("09:52"))
    determine(make.stamp("09:30"), desk.positions, closing=False)
    assert calls(alfa)[0][1] == "10:22"


def test_a_deadline_that_fell_in_an_outage_waits_for_staff(desk, alfa):
    beta = make.agent("BETA")
    for agent in (alfa, beta):
        desk.hold(agent, 1000)
    desk.determine("09:30")
    clock.simulate(make.at("11:15"))
    deadlines.enforce_deadlines(make.stamp("10:00"))
    assert not Suspension.objects.exists()
    assert deadlines.next_deadline(make.at("10:00")) is None
    deadlines.confirm_deadline(make.stamp("11:20"), alfa.calls.get())
    deadlines.extend_deadline(make.stamp("11:20"), beta.calls.get(), make.at("12:00"), "SPEI was down")
    desk.until("13:00")
    assert suspensions(alfa) == [("temporary", "11:20", None)]
    assert suspensions(beta) == [("temporary", "12:00", None)]
    assert "SPEI was down" in Notice.objects.get(kind="call.extended", recipient="BETA").text


@pytest.mark.parametrize(
    ("until", "reason", "code"),
    [
        ("11:00", " ", "reason_required"),
        ("09:59", "Down", "bad_deadline"),
        ("2025-03-08 10:00", "Down", "bad_deadline"),
        ("2025-04-01 10:00", "Down", "bad_deadline"),
    ],
)
def test_an_extension_needs_a_reason_and_a_later_time_on_a_business_day(desk, alfa, until, reason, code):
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    with pytest.raises(Refusal) as refused:
        deadlines.extend_deadline(make.stamp("09:45"), alfa.calls.get(), make.at(until), reason)
    assert refused.value.code == code


def test_annulling_a_suspension_gives_the_open_call_a_new_term(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    deadlines.annul_suspension(desk.until("10:10"), alfa, "The advice was lost")
    desk.until("11:00")
    assert suspensions(alfa) == [("temporary", "10:40", None)]


def test_a_determination_keeps_what_it_saw_and_stores_it_once(desk, alfa):
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    stored = Snapshot.objects.count()
    second = desk.determine("10:30")
    assert Snapshot.objects.count() == stored
    assert (positions_of(second).ordinary.columns == desk.positions.ordinary.columns).all()
    assert marks_of(second) == {desk.acme.pk: 100_000_000}
    assert second.parameters["margin_flat_rate"] == "0.20"


def test_its_queries_do_not_grow_with_the_agents(desk):
    def queries(codes, when):
        for code in codes:
            desk.hold(make.agent(code), 1000)
        with CaptureQueriesContext(connection) as seen:
            determine(make.stamp(when), desk.positions, closing=False)
        return len(seen)

    queries(["A"], "09:30")
    assert queries(["B"], "09:31") == queries([f"C{number}" for number in range(12)], "09:32")
