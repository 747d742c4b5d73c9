from datetime import date, timedelta

from django.db import connection
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext

from ccvportal.common import clock
from ccvportal.common.lock import rehearsal
from ccvportal.rulebook.calendar import business_calendar, change_day
from ccvportal.web.reading import with_one_reading
from tests import builders

TUESDAY = date(2031, 6, 3)


def in_a_request(work, method="get"):
    return with_one_reading(lambda _request: work())(getattr(RequestFactory(), method)("/"))


def test_a_page_reads_the_clock_and_the_calendar_once_and_the_next_page_reads_them_again(db):
    builders.install(now="09:00")
    with CaptureQueriesContext(connection) as queries:
        readings = in_a_request(lambda: [(clock.now(), business_calendar()) for _each in range(5)])
    assert len(queries) == 2
    clock.simulate(later := readings[0][0] + timedelta(minutes=1))
    assert in_a_request(clock.now) == later


def test_a_write_sees_the_clock_move(db):
    builders.install(now="09:00")

    def work():
        clock.simulate((before := clock.now()) + timedelta(minutes=1))
        return clock.now() - before

    assert in_a_request(work, "post") == timedelta(minutes=1)


def test_a_pages_rehearsal_sees_its_own_change_and_leaves_no_trace(db):
    builders.install(now="09:00")

    def work():
        before = business_calendar().is_business_day(TUESDAY)
        with rehearsal():
            change_day(clock.stamp_now("ana"), TUESDAY, is_holiday=True, source="A decree")
            during = business_calendar().is_business_day(TUESDAY)
        return before, during, business_calendar().is_business_day(TUESDAY)

    assert in_a_request(work) == (True, False, True)
