"""Seeded days against a second set of books that does nothing wrong, and whose every word may come late."""

from collections import Counter, defaultdict
from functools import partial
from random import Random

import pytest

from ccvportal.common.money import CASH
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.instructions.sending import mark_sent
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.locations.cover import covered
from ccvportal.custody.locations.queries import locations
from ccvportal.interchange.depository.reconciliation.agreement import books_agree
from ccvportal.interchange.depository.reconciliation.certificates import certificate_of
from ccvportal.interchange.depository.reconciliation.queries import standing_breaks
from ccvportal.interchange.depository.reconciliation.receiving import receive_statement
from ccvportal.interchange.depository.statement import Movement, Scope, Statement
from ccvportal.ledger.accounts import Kind
from tests.accounts.linked import Linked, units
from tests.builders import MONDAY
from tests.small_market import ACME, TUESDAY, WEDNESDAY

KINDS = (Kind.SETTLEMENT, Kind.CLEARING_FUND, Kind.CONTRIBUTIONS)
ACCOUNTS = (*KINDS, Purpose.BANK)


class Slow:
    def __init__(self, seed):
        self.market, self.random, self.post = Linked(), Random(seed), []
        self.held, self.moved = Counter({("contributions", CASH): 100_000}), defaultdict(list)

    def record(self, account, asset, amount, reference):
        self.held[account, asset] += amount
        assert self.held[account, asset] >= 0, "it was sent before it was covered"
        self.moved[self.market.stamp.day, account].append(Movement(asset, amount, (reference,)))

    def business(self):
        market, random = self.market, self.random
        asset, (kind, other) = random.choice([CASH, CASH, ACME]), random.sample(KINDS[:2], 2)
        amount, reference = random.randint(1, 900), f"R{random.getrandbits(40)}"
        self.record(account := random.choice(KINDS), asset, units(amount, asset), reference)
        self.post.append(partial(market.advise, amount, reference, asset, kind, account))
        for act in (
            partial(market.move, kind, other, asset=asset),
            partial(market.pay, asset=asset, kind=kind),
        ):
            if most := market.has("ALFA", asset, kind) // units(1, asset):
                act(random.randint(0, most // 2) or 1)

    def carry_out(self):
        stamp = self.market.stamp
        mark_sent(stamp, rows := covered(open_instructions().filter(state="queued")))
        for row in rows:
            if self.random.random() < 0.1:
                self.post.append(lambda row=row: replies.reject(self.market.stamp, row, "By chance"))
                continue
            self.record(row.from_account, row.asset, -row.amount, row.reference)
            if row.kind in OWN_KINDS:
                self.record(row.account, row.asset, row.amount, row.reference)
            self.post.append(lambda row=row: replies.confirm(self.market.stamp, row))

    def state(self, *, final):
        now = self.market.stamp
        for account in ACCOUNTS:
            cash = [each for each in self.moved[now.day, account] if each.asset == CASH]
            for scope, asset, movements in ((Scope.CASH, CASH, cash), (Scope.SECURITIES, ACME, None)):
                made = Statement(
                    account, now.day, {asset: self.held[account, asset]}, scope, final, now.at, movements
                )
                self.post.append(lambda made=made: receive_statement(self.market.stamp, made, "test"))

    def deliver(self, chance):
        due, self.post = self.random.sample(self.post, len(self.post)), []
        for message in due:
            message() if self.random.random() < chance else self.post.append(message)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(4))
def test_late_messages_leave_no_break_and_nothing_is_sent_uncovered(db, seed):
    slow, days = Slow(seed), []
    for day in (MONDAY, TUESDAY, WEDNESDAY):
        for hour in ("08:00", "09:00", "11:00", "13:00", "16:30", "17:00", "18:00"):
            slow.market.run(f"{day} {hour}")
            if hour < "16:30":
                slow.business()
            slow.carry_out()
            if hour in ("11:00", "18:00"):
                slow.state(final=hour == "18:00")
            slow.deliver(0.6)
        days.append(slow.market.stamp.day)
    slow.deliver(1)
    assert [(row.account, row.asset, row.difference, row.cause) for row in standing_breaks()] == []
    assert [books_agree(day).reasons for day in days] == [[], [], []]
    assert [certificate_of(day).exceptions for day in days] == [0, 0, 0]
    assert {(row.account, row.asset): row.lying for row in locations(days[-1]) if row.lying} == +slow.held
