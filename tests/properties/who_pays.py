"""Clients in a random market hire, direct, claim and default, and the right member must pay for them."""

import random
from collections import Counter
from contextlib import suppress
from decimal import Decimal

from django.db.models import F

from ccvportal.agents import limits, members
from ccvportal.agents.directions import direct_trades
from ccvportal.agents.models import Limit, PositionAccount, Suspension
from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.calendar import business_calendar
from guarantees.margin.standing import assess
from guarantees.models import Call, Charge, Draw
from settlement.models import CashSettlementParty, Penalty, Trade
from settlement.positions.for_margin import open_positions
from settlement.registration import reassignment
from tests import builders

HIRER, CLIENTS = "DELTA", ("NOVA", "LUNA", "DELTA")
# Sales of Monday and Tuesday that fail are settled in cash at these openings, far above any margin.
GAPS = ("2025-03-10", "2025-03-11")


class Clients:
    def __init__(self, market, seed):
        self.market, self.random = market, random.Random(f"clients {seed}")
        pick, stamp, hirer = self.random, market.stamp, market[HIRER]
        hired = market[pick.choice(["ALFA", "BETA", "GAMA"])]
        members.sponsor(stamp, hirer, hired, 1, stamp.day)
        limits.set_limit(stamp, hirer, hired, pick.choice([1_000_00, 50_000_00]), stamp.at)
        if pick.random() < 0.7:
            direct_trades(stamp, hirer, hired, stamp.day)
        for security in market.securities.values():
            for day in GAPS:
                builders.bar(security, day, "30", "30", "10", "10")
        for code in CLIENTS:
            market.act("deposit", code, amount=1_000)
            market.trade(
                code, pick.choice(["ALFA", "BETA", "GAMA"]), 300, "10", pick.choice([*market.securities])
            )

    def withdraw_excess(self):
        """So that a client has little to pay a cash settlement with."""
        standings = assess(self.market.stamp.at, open_positions())
        for code in CLIENTS:
            if spare := standings[self.market[code].pk].withdrawable_cash():
                self.market.act("withdraw", code, amount=Decimal(spare) / 100)

    def correct_a_registration(self):
        """A claim on a recent trade, netted or not, is upheld in favour of any agent."""
        pick, market = self.random, self.market
        trade = pick.choice(Trade.objects.order_by("-id")[:25])
        state = pick.choice(market.states(trade))
        with suppress(Refusal):
            agent = PositionAccount.objects.get(pk=state.account).agent
            claim = reassignment.claim(market.stamp, agent, trade, state.side, "Not ours")
            reassignment.uphold_claim(
                market.stamp, claim, "So it is", market[pick.choice(["ALFA", *CLIENTS])]
            )
            market.done["corrected"] += 1


def _accounts_by_key():
    """The account in which each charge arose, read from the fails and not from the charge."""
    late = (
        model.objects.filter(role="late").select_related("account")
        for model in (Penalty, CashSettlementParty)
    )
    return {row.key: row.account for rows in late for row in rows}


def assert_the_right_member_pays():
    """Articles 342, 427 and 451. It holds once the charges of 10:00 have passed."""
    accounts, covered = _accounts_by_key(), Counter()
    defaulters = set(
        Suspension.objects.filter(kind="definitive", ended_at=None).values_list("agent", flat=True)
    )
    for cover in Charge.objects.filter(concept="cover").select_related("answers_for"):
        if charge := cover.answers_for:
            assert cover.agent_id == accounts[charge.key].clearing_agent_id != charge.agent_id
            assert cover.paid <= charge.paid
            covered[charge.key] = cover.unpaid
        else:
            granted = Limit.objects.get(agent__code=cover.target_owner, clearing_agent=cover.agent)
            assert cover.amount <= granted.amount
    yesterday = business_calendar().add(clock.today(), -1)
    running = set(Call.objects.filter(covered_at=None, defaulted_at=None).values_list("agent", "concept"))
    for charge in Charge.objects.filter(
        due=True, paid__lt=F("amount"), agent__in=defaulters, key__in=accounts
    ):
        hired_out = accounts[charge.key].clearing_agent_id != charge.agent_id
        not_yet_due = charge.concept == "penalty" and clock.local(charge.raised_at).date() >= yesterday
        if hired_out and not not_yet_due and (charge.agent_id, charge.concept) not in running:
            assert covered[charge.key] == charge.unpaid
    for draw in Draw.objects.filter(default__agent__kind="non_clearing").select_related("default__agent"):
        assert (draw.layer, draw.owner) == ("contributions", draw.default.agent.code)
