"""Moves the wall clock through the week, with the world outside acting at its times."""

import time as machine
from collections import Counter
from datetime import datetime, time, timedelta
from functools import partial

from django.db.models import Count

from ccvportal.common import clock
from ccvportal.common.clock import instant
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.custody.models import Expectation, Instruction
from ccvportal.interchange.models import Break, Certificate, Message, Receipt
from ccvportal.market.models import Rate
from ccvportal.operations.timetable.turns import next_turn
from guarantees.models import Call, Deposit, Withdrawal
from settlement.models import CashSettlement, Loan, Penalty, Trade
from tests.faults.harness.wall import say, set_clock
from tests.week.harness import market, nights
from tests.week.harness.back_offices import BackOffice, answer
from tests.week.harness.installation import CLOSES_AT, LONGEST_DELAY, patiently
from tests.week.harness.outside import SESSION, Depository, Exchanges

NIGHT = time(23)


class Week:
    def __init__(self, installation, tokens, days, opens, seed):
        self.installation, self.days, self.opens = installation, days, opens
        self.offices = {member.code: BackOffice(member, installation, tokens) for member in market.MEMBERS}
        self.exchanges = Exchanges(installation, tokens, days, opens, seed)
        self.depository = Depository(installation, tokens)
        self.staff = [installation.client(tokens[name]) for name in market.STAFF]

    def _everybody(self, act):
        return lambda: [act(office) for office in self.offices.values()]

    def _every_day(self, day):
        exchanges, closes = self.exchanges, (datetime.combine(day, self.opens) + SESSION).time()
        fund = self._everybody(BackOffice.fund_settlement)
        return [
            ("08:00", fund),
            (f"{self.opens:%R}", partial(exchanges.post_prices, "feeds/prices/opening/", "open")),
            ("11:00", fund),
            ("11:00", partial(exchanges.play, until="11:00")),
            ("14:00", fund),
            (f"{closes:%R}", partial(exchanges.play, start="11:00")),
            (f"{closes:%R}", partial(exchanges.post_prices, "feeds/prices/", "open", "high", "low", "close")),
            ("15:00", partial(patiently, Rate.objects.filter(date=day).exists, "the day's TIIE")),
            ("15:45", self.offices["BETA"].deliver_loans),
            ("16:00", self.depository.pay_yield),
            (CLOSES_AT, self._await_statements),
        ]

    def _only_once(self, number):
        alfa, beta, gama, delta, epsi = self.offices.values()
        withdraw, offer = "guarantees/withdrawals/new/", "fails/loans/offers/new/"
        return [
            [
                ("07:00", self._everybody(BackOffice.join)),
                ("10:00", partial(alfa.pledge, market.PLEDGED, 7_001)),
                ("10:00", partial(gama.pledge, market.SPLIT, 1_501)),
                ("12:00", partial(epsi.deposit_twice, "150000.55")),
                ("14:00", partial(epsi.ask, withdraw, amount="70000.10")),
            ],
            [
                ("11:00", partial(beta.ask, offer, security=market.LENT, quantity=5_000, premium="3")),
                ("13:00", partial(gama.take_back, "1500000.00")),
            ],
            [
                ("07:00", self.depository.pay_dividend),
                ("13:00", partial(delta.lacks.remove, market.LENT)),
                ("14:00", partial(alfa.ask, withdraw, security=market.PLEDGED, quantity=2_000)),
            ],
            [
                ("08:00", self.depository.split),
                ("13:00", partial(gama.take_back, "250000.00")),
                ("14:00", partial(beta.ask, withdraw, amount="100000.00")),
            ],
            [("14:00", partial(gama.ask, withdraw, security=market.SPLIT, quantity=3_001))],
        ][number]

    def _await_statements(self):
        patiently(lambda: self.installation.depository_books().stated_at >= clock.now(), "the statements")

    def live(self, number):
        day, installation = self.days[number], self.installation
        acts = [*self._only_once(number), *self._every_day(day)]
        waiting = sorted(
            ((instant(day, time.fromisoformat(at)), act) for at, act in acts), key=lambda a: a[0]
        )
        while clock.now() < instant(day, NIGHT):
            stops = [next_turn().at, instant(day, NIGHT), *(at for at, _act in waiting[:1])]
            if installation.depository_waits_until():
                stops.append(clock.now() + timedelta(seconds=LONGEST_DELAY))
            set_clock(now := min(stops))
            if now.time() == time(16, 30):
                installation.crash("worker" if number % 2 else "depository")
            installation.settle()
            due = [act for at, act in waiting if at <= now]
            del waiting[: len(due)]
            # Asking at every stop, as a real back office would, takes longer and changes nothing.
            due += [self._everybody(BackOffice.meet_calls)] * Call.objects.open().exists()
            for act in due:
                act()
            if due:
                installation.settle()

    def night(self, number, last_entry):
        day, books = self.days[number], self.installation.depository_books()
        nights.nothing_waits_for_a_person(day)
        nights.statements_agree(day)
        nights.balances_agree(books)
        nights.nothing_was_paid_twice(books)
        nights.trades_are_whole(day, self.exchanges.trades[day])
        for signer in self.staff:
            answer(signer.post(f"reconciliation/certificates/{day}/sign/", json={}))
        signed = Certificate.objects.filter(exceptions=0, voided_at=None).exclude(signed_at=None)
        assert signed.count() == Certificate.objects.count() == number + 1
        signatures = [(name, "certificate.sign") for name in market.STAFF]
        assert (actions := nights.human_actions(last_entry)) == signatures, actions
        self.installation.verify()
        assert not (complaints := self.installation.complaints()), complaints[:3]
        say("the books agree")


def _counts(rows, field):
    return dict(rows.values_list(field).annotate(Count("pk")).order_by(field))


def the_week_had_everything(books):
    # One seed in eighty draws no rejection.
    assert set(books.faults) >= {"delay", "double", "reorder", "part", "half-write"}
    assert Withdrawal.objects.count() == 4
    assert Loan.objects.get().outstanding == 0
    assert CashSettlement.objects.get().final_at
    assert all(rows.objects.exists() for rows in (Call, Deposit, Penalty))
    assert {"loan", "split", "dividend", "yield"} <= set(_counts(Expectation.objects, "cause"))
    kinds = {
        "sweep",
        "pay_out",
        "standing_order",
        "withdrawal",
        "loan_return",
        "own_transfer",
        "bank_transfer",
    }
    assert kinds <= set(_counts(Instruction.objects, "kind"))


def report(books, seconds):
    print(f"{seconds:.0f} s; trades {Trade.objects.count()}; advices {Receipt.objects.count()}")
    print("instructions", _counts(Instruction.objects, "state"), _counts(Instruction.objects, "kind"))
    print(
        "messages", _counts(Message.objects, "direction"), "breaks that came and went", Break.objects.count()
    )
    print("notices", _counts(Notice.objects, "kind"))
    print("faults", dict(sorted(Counter(books.faults).items())))


def play(installation, seed, count):
    """Set the market up on a new installation, and live that many of its five days."""
    started = machine.monotonic()
    monday, opens = market.WEEKS[seed % len(market.WEEKS)]
    days = [monday + timedelta(days=number) for number in range(5)]
    set_clock(instant(monday, time(6)))
    week = Week(installation, market.set_up(days), days, opens, seed)
    week.depository.open_accounts()
    with installation.started():
        for number in range(count):
            last_entry = AuditEntry.objects.latest("sequence").sequence
            week.live(number)
            week.night(number, last_entry)
    if count == len(days):
        the_week_had_everything(installation.depository_books())
    report(installation.depository_books(), machine.monotonic() - started)
