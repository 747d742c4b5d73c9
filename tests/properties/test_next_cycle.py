"""On seeded markets, the forecast of the next cycle is what the timetable then settles.

CCV_TEST_PAGE_SEEDS=50 plays the first fifty seeds, as for the pages.
"""

from collections import Counter
from datetime import time, timedelta
from random import Random

import pytest
from django.db.models import Max, Q

from ccvportal.common import clock
from ccvportal.common.money import CASH
from ccvportal.ledger.models import Posting, Transfer
from ccvportal.operations.timetable.scheduler import simulate_until
from ccvportal.operations.today.hours import Hours
from ccvportal.operations.today.plan import AgentPlan
from ccvportal.operations.today.rules import Job
from ccvportal.operations.today.trials import what_if, what_to_fund
from settlement.models import CorporateAction, Detour, Movement
from settlement.words import Outcome
from tests.properties.random_market import AGENTS, RandomMarket
from tests.properties.test_random_pages import ASKED

SEEDS = range(*map(int, ASKED.split("-"))) if ASKED else [0]
# Two of these are at the instant of a determination, so that same-day trades register just before them.
CYCLES = "08:30,09:30,12:30,15:30"
# The soak goes on until cash settlements and defaults have run their course, and asks every agent.
DAYS, TRADING_DAYS, ASKING = (7, 4, len(AGENTS)) if ASKED else (3, 3, 2)


def sums(rows):
    found = Counter()
    for account, security, shares, cash in rows:
        found[account, security, "shares"] += shares
        found[account, security, "cash"] += cash
    return found


def forecast_and_send(market, pick):
    """One agent tries something or follows a proposal, and sends it. Then others ask what will settle."""
    code = pick.choice(AGENTS)
    plan, cash = AgentPlan(market[code], clock.now()), pick.randint(0, 1500_00)
    shares = {row.security: pick.randint(1, row.to_deliver) for row in plan.deliveries if pick.random() < 0.7}
    if plan.hours.close_comes_first:
        # The sweep would return it. The trial supposes that it is sent after the close.
        cash, shares = 0, {}
    if pick.random() < 0.5:
        trial = what_if(market[code], cash, shares)
    else:
        proposal = what_to_fund(market[code], cash, shares)
        assert sum(step.amount for step in proposal.steps) + proposal.spare == cash
        trial, cash = (
            proposal.trial,
            sum(step.now for step in proposal.steps if step.task.job is Job.SEND_CASH),
        )
    for asset, amount in {**shares, CASH: cash}.items():
        if amount:
            market.deliver(code, amount, asset)
    return {other: what_if(market[other]) for other in pick.sample(AGENTS, ASKING) if other != code} | {
        code: trial
    }


def something_arrived(since, cycle_at, posting, movement):
    """What the forecast leaves out, and docs/today.md lists: other steps' credits, issuers and fallbacks."""
    steps = Transfer.objects.filter(posting__gt=posting, target_kind__in=["settlement", "pool"])
    steps = steps.exclude(posting__concept__in=["cycle", "early_delivery", "close_out"])
    ended = Movement.objects.filter(id__gt=movement, at__lt=cycle_at).filter(
        ~Q(kind__in=[Outcome.OFFSET, Outcome.CROSSED])
    )
    actions = CorporateAction.objects.filter(effective_on__gt=since.date(), effective_on__lte=cycle_at.date())
    at_ten = Detour.objects.filter(decided_at__gt=since, decided_at__time__in=[time(10), time(10, 30)])
    return (
        steps.filter(posting__at__lt=cycle_at).exists()
        or ended.exists()
        or actions.exists()
        or at_ten.exists()
    )


@pytest.mark.slow
@pytest.mark.article("327", "335", "346", "348")
@pytest.mark.seeded
@pytest.mark.parametrize("seed", SEEDS)
def test_the_next_cycle_settles_what_was_forecast(db, seed):
    market, pick, met = RandomMarket(seed, cycle_times=CYCLES), Random(f"next cycle {seed}"), Counter()
    market.run("08:30")
    first_day = clock.today()
    for _cycle in range(DAYS * 4):
        now, cycle_at = clock.now(), Hours(clock.now()).next_cycle
        # Mostly in the quarter of an hour before it, as on the usual timetable; otherwise at any time.
        ahead = (
            pick.randint(1, 14)
            if pick.random() < 0.6
            else pick.randint(1, (cycle_at - now) // timedelta(minutes=1))
        )
        simulate_until(cycle_at - timedelta(minutes=ahead))
        hours = Hours(clock.now())
        trading = hours.day == hours.today and (hours.today - first_day).days < TRADING_DAYS
        for _round in range(6):
            market.stir(trading=3 * trading)
        if not hours.close_comes_first and cycle_at.time() == time(8, 30):
            market.close_out_defaulters()
        since, forecasts = clock.now(), forecast_and_send(market, pick)
        posting, movement = (
            model.objects.aggregate(last=Max("pk", default=0))["last"] for model in (Posting, Movement)
        )
        simulate_until(cycle_at)
        if something_arrived(since, cycle_at, posting, movement):
            met["left out"] += 1
            continue
        settled = Movement.objects.filter(id__gt=movement, kind=Outcome.SETTLED, at=cycle_at).exclude(
            run__loan=True
        )
        for code, trial in forecasts.items():
            own = settled.filter(Q(account__agent__code=code) | Q(account__clearing_agent__code=code))
            foreseen = sums(
                (each.account, each.security, each.shares, each.cash) for each in trial.outcome.settled
            )
            assert foreseen == sums(own.values_list("account", "security", "quantity", "amount")), (
                code,
                since,
            )
        met.update({"compared": 1, "settled": settled.exists()})
    print(seed, dict(met))
    assert met["compared"] >= 3 * met["left out"]
    assert ASKED or met["settled"] >= 5
