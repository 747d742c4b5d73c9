"""Each race sets two jobs at something that there is only enough of for one."""

from functools import partial
from typing import NamedTuple

import pytest
from django.db import IntegrityError
from django.test import RequestFactory

from ccvportal.common import clock
from ccvportal.common.models import AuditEntry
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.operations import collateral
from ccvportal.operations.checks import faults
from ccvportal.operations.models import StepFailure
from ccvportal.operations.timetable import scheduler
from ccvportal.web import approvals
from ccvportal.web.viewer import Viewer
from settlement.cycles import holds, pay_outs, settling
from settlement.models import TradeEvent
from tests import builders
from tests.clients import api
from tests.faults.racing import race
from tests.small_market import TUESDAY, Market

pytestmark = pytest.mark.django_db(transaction=True)


class Race(NamedTuple):
    first: object
    second: object
    outcome: object
    expected: object


def withdrawals():
    market = Market("ALFA", margin=100, minimum_contribution=50)
    job = partial(collateral.withdraw, market.stamp, market["ALFA"], "contributions", CASH, 40_00)
    return Race(job, job, lambda: market.has("ALFA", kind="contributions"), 60_00)


def payments():
    market = Market("ALFA")
    market.pay_in("ALFA", 100)
    first, second = (
        partial(pay_outs.pay_out, market.stamp, market["ALFA"], CASH, 60_00, key) for key in "ab"
    )
    return Race(first, second, lambda: (market.has("ALFA"), faults()), (40_00, []))


def releases():
    market = Market("ALFA", "BETA")
    sale = market.trade("ALFA", "BETA", 100, 10)
    holds.hold(market.stamp, sale)
    job = partial(holds.release, market.stamp, sale, 60)
    return Race(job, job, TradeEvent.objects.filter(kind=TradeEvent.Kind.RELEASED).count, 1)


def approval_decisions():
    """One colleague approves a request while another declines it."""
    market = Market()
    asked = api(builders.user("olga", "operations")).post(
        "/api/v1/console/pool/", {"amount": "70", "reference": "1"}
    )
    number, (raul, rita) = (
        asked.json()["approval"],
        (Viewer.of(builders.user(name, "risk")) for name in ("raul", "rita")),
    )
    decisions = AuditEntry.objects.filter(action__in=["approval.approved", "approval.declined"])
    return Race(
        partial(approvals.approve, market.stamp, number, raul, RequestFactory().post("/")),
        partial(approvals.decline, market.stamp, number, rita, "Not today."),
        lambda: (market.has("CCV", kind="pool"), decisions.count()),
        (70_00, 1),
    )


def _ready_to_settle():
    """With shares and cash enough to settle the one trade twice."""
    market = Market("ALFA", "BETA")
    market.trade("ALFA", "BETA", 100, 10)
    market.run(f"{TUESDAY} 08:00")
    market.deliver("ALFA", 200)
    market.pay_in("BETA", 2000)
    clock.simulate(builders.at(f"{TUESDAY} 08:30"))
    return market


def settlement_cycles():
    market = _ready_to_settle()
    job = partial(settling.run_cycle, market.stamp)
    return Race(job, job, lambda: market.has("ALFA"), 1000_00)


def workers():
    market = _ready_to_settle()
    return Race(
        scheduler.run_due,
        scheduler.run_due,
        lambda: (market.has("ALFA"), StepFailure.objects.count()),
        (1000_00, 0),
    )


RACES = [withdrawals, payments, releases, approval_decisions, settlement_cycles, workers]


def holds_up(make, *, locking):
    contest = make()
    errors = race(contest.first, contest.second, locking=locking)
    for error in errors:
        # Without the lock, a unique key may stop the second job instead: the same race, lost loudly.
        if not isinstance(error, Refusal | IntegrityError | None):
            raise error
    crashed = any(isinstance(error, IntegrityError) for error in errors)
    return not crashed and contest.outcome() == contest.expected


@pytest.mark.parametrize("make", RACES)
def test_nothing_is_overdrawn_or_doubled(make):
    assert holds_up(make, locking=True)
    assert faults() == []


@pytest.mark.postgres
@pytest.mark.parametrize("make", RACES)
def test_the_same_race_is_lost_with_the_lock_taken_out(make):
    assert not holds_up(make, locking=False)
