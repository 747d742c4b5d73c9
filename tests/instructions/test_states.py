"""From the posting to the depository's last word."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents.members import set_standing_orders
from ccvportal.agents.suspensions import suspend
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import rehearsal
from ccvportal.common.models import Notice
from ccvportal.common.money import CASH
from ccvportal.custody.instructions import queries, remedies, sending
from ccvportal.custody.instructions.checks import instruction_faults
from ccvportal.custody.instructions.replies import accept, cancel, confirm, contest, reject
from ccvportal.custody.instructions.words import Kind
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE, Account
from ccvportal.ledger.posting import Move, post
from ccvportal.operations.collateral import withdraw
from ccvportal.registry.member_file import notify_accounts
from guarantees.collateral import withdrawals
from guarantees.models import Fund
from settlement.cycles.pay_outs import pay_out, pay_out_surplus, sweep
from tests import builders
from tests.corporate_actions.stage import MONDAY
from tests.instructions.stage import costs_paid, latest, linked_market, paid_out
from tests.refusals import refusal_code
from tests.registry.applicants import NUMBERS
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


def funded(**parameters):
    made = linked_market(**parameters)
    made.pay_in("ALFA", 1000)
    return made


def places(made, code="ALFA", asset=CASH):
    return made.has(code, asset), made.has(code, asset, "in_transit")


def told(kind, code="ALFA"):
    return [notice.values for notice in Notice.objects.filter(kind=kind, recipient=code)]


def ready():
    return list(queries.ready_to_send(MONDAY))


@pytest.mark.article("304", "353")
def test_a_pay_out_is_in_transit_until_its_parts_are_answered_in_any_order():
    made = funded()
    row, stamp = paid_out(made, "ALFA", 300), made.stamp
    assert (row.state, row.account, places(made), ready()) == ("queued", "ALFA-C", (700_00, 300_00), [row])
    sending.mark_sent(stamp, [row])
    assert ready() == []

    # The remainder's rejection overtakes two equal parts, and everything comes twice.
    for expected in (True, False):
        assert reject(stamp, row, "No cover", 100_00, identity="R") is expected
        assert confirm(stamp, row, 100_00, identity="A") is expected
    assert (row.state, places(made)) == ("accepted", (800_00, 100_00))
    assert refusal_code(confirm, stamp, row, 100_01, identity="B") == "other_figures"
    assert refusal_code(confirm, stamp, row, 100_00, identity="B", asset=ACME) == "other_figures"
    assert confirm(stamp, row, 100_00, identity="B")
    assert not accept(stamp, row)
    assert (row.state, row.confirmed, places(made)) == ("rejected", 200_00, (800_00, 0))
    assert [(each["holding"], each["reason"]) for each in told("instruction.rejected")] == [
        ("$100.00", "No cover")
    ]

    assert refusal_code(confirm, stamp, row, 100_00, identity="C") == "already_rejected"

    whole = paid_out(made, "ALFA", 50)
    assert confirm(stamp, whole)
    assert not confirm(stamp, whole)
    assert refusal_code(reject, stamp, whole, "Late") == "already_confirmed"
    assert refusal_code(cancel, stamp, whole, "Late") == "instruction_closed"
    assert (whole.state, places(made), ready()) == ("confirmed", (750_00, 0), [])


def test_what_came_back_and_is_then_confirmed_becomes_a_task():
    made = funded()
    cancelled, rejected, stamp = paid_out(made, "ALFA", 600), paid_out(made, "ALFA", 100), made.stamp
    sending.mark_sent(stamp, [cancelled, rejected])
    cancel(stamp, cancelled, "Asked for twice")
    reject(stamp, rejected, "Closed account")
    assert refusal_code(confirm, stamp, rejected) == "already_rejected"
    assert contest(stamp, rejected)
    assert confirm(stamp, cancelled, 600_00, identity="A")
    assert not confirm(stamp, cancelled, 600_00, identity="A")
    assert (list(queries.contested()), places(made)) == ([cancelled, rejected], (1000_00, 0))
    assert len(told("instruction.contested", "operations")) == 2

    remedies.dismiss_contested(stamp, rejected, "Indeval took it back")
    confirm(stamp, paid_out(made, "ALFA", 500))
    assert refusal_code(remedies.charge_contested, stamp, cancelled, "Paid") == "insufficient_balance"
    made.pay_in("ALFA", 100)
    remedies.charge_contested(stamp, cancelled, "Paid")
    assert (list(queries.contested()), places(made)) == ([], (0, 0))


@pytest.mark.article("304", "306")
def test_it_waits_for_an_account_and_is_flagged_but_never_sent_again_by_itself():
    made = funded()
    gama = made.add("GAMA")
    made.pay_in("GAMA", 10)
    row, stamp = paid_out(made, "GAMA", 10), made.stamp
    late = Stamp(stamp.at + timedelta(minutes=61), "test")
    assert (row.account, ready(), sending.flag_overdue(late)) == ("", [], 0)
    assert told("instruction.waiting", "GAMA") == [{"agent": "GAMA"}]
    notify_accounts(stamp, gama, NUMBERS, MONDAY)
    assert [each.account for each in ready()] == [NUMBERS.cash_account]

    sending.mark_sent(stamp, ready())
    assert sending.flag_overdue(Stamp(stamp.at + timedelta(minutes=60), "test")) == 0
    assert [sending.flag_overdue(late), sending.flag_overdue(late), ready()] == [1, 0, []]
    sending.resend(late, row)
    assert [each.reference for each in ready()] == [row.reference]
    sending.mark_sent(late, ready())
    assert accept(late, row)
    assert (row.times_sent, list(queries.overdue(late.at))) == (2, [])
    assert refusal_code(cancel, late, row, "Too late") == "instruction_closed"

    held = paid_out(made, "ALFA", 5)
    assert ready() == [held]
    suspend(stamp, made["ALFA"], "definitive", "decision")
    assert ready() == []


@pytest.mark.article("304")
def test_what_is_owed_to_a_third_party_stays_owed_when_it_comes_back():
    made = linked_market()
    row, stamp = costs_paid(made, 30), made.stamp
    assert list(queries.without_account()) == [row]
    sending.give_account(stamp, row, " 777 ")
    reject(stamp, row, "No such account")
    assert (made.has("CCV", kind="capital"), made.has("CCV", kind="undelivered")) == (0, 30_00)
    new = remedies.instruct_anew(stamp, row, "778")
    assert (new.replaces, new.account, new.amount, new.from_account) == (row, "778", 30_00, "capital")
    assert refusal_code(remedies.instruct_anew, stamp, row, "779") == "nothing_undelivered"
    confirm(stamp, new)
    assert made.has("CCV", kind="undelivered") == made.has("CCV", kind="in_transit") == 0

    made.pay_in("ALFA", 1)
    assert refusal_code(sending.clean_account, paid_out(made, "ALFA", 1), "777") == "registered_account_only"


@pytest.mark.article("347.II", "351")
def test_a_rejected_standing_order_is_left_for_the_sweep_which_stays_bulk():
    made = funded()
    stamp = made.stamp
    set_standing_orders(stamp, made["ALFA"], sweep=True, pay_out_surplus=True)
    pay_out_surplus(stamp)
    reject(stamp, latest(Kind.STANDING_ORDER), "Blocked")
    pay_out_surplus(stamp)
    assert places(made) == (1000_00, 0)

    counts = []
    for holdings in (3, 300):
        moves = [Move(OUTSIDE, Account("ALFA", "settlement"), 7, f"1_S{n}_A") for n in range(holdings)]
        post(stamp, "opening_balance", moves)
        with CaptureQueriesContext(connection) as asked:
            sweep(stamp)
        counts.append(len(asked))
    assert counts[1] <= counts[0]
    swept = Instruction.objects.filter(kind=Kind.SWEEP)
    assert (swept.filter(account="ALFA-V", amount=7).count(), swept.get(asset=CASH).amount) == (303, 1000_00)


@pytest.mark.article("413", "414")
def test_a_withdrawal_follows_its_one_instruction():
    made = linked_market()
    stamp, whole = made.stamp, 10_000_000_00

    def asked():
        row = withdraw(stamp, made["ALFA"], Fund.CONTRIBUTIONS, CASH, 100_00)
        return row, withdrawals.instruction_of(row)

    def state(row):
        row.refresh_from_db()
        return row.state, row.amount, whole - made.has("ALFA", kind="contributions")

    failed, first = asked()
    sending.mark_sent(stamp, ready())
    assert state(failed) == ("instructed", 100_00, 100_00)
    reject(stamp, first, "Closed account")
    assert (state(failed), failed.note) == (("failed", 100_00, 0), "Closed account")

    again, second = asked()
    assert list(queries.open_instructions()) == [second]
    confirm(stamp, second, 70_00, identity="A")
    assert (state(again), made.has("ALFA", kind="outgoing")) == (("instructed", 100_00, 100_00), 30_00)
    reject(stamp, second, "No cover")
    assert state(again) == ("paid", 70_00, 70_00)

    by_hand, third = asked()
    withdrawals.confirm_withdrawal(stamp, by_hand, "IND-1")
    assert not confirm(stamp, third, 100_00, identity="B")

    twice, fourth = asked()
    sending.mark_sent(stamp, ready())
    withdrawals.record_paid_another_way(stamp, twice, "By the bank")
    confirm(stamp, fourth, 100_00, identity="C")
    assert list(queries.contested()) == [fourth]
    remedies.charge_contested(stamp, fourth, "Paid twice")
    assert state(twice) == ("paid", 100_00, 370_00)


def test_the_link_may_be_switched_either_way_with_instructions_open():
    made = funded(depository_link="assumed")
    stamp, alfa = made.stamp, made["ALFA"]
    pay_out(stamp, alfa, CASH, 100_00, "first")
    reserved = withdrawals.instruction_of(withdraw(stamp, alfa, Fund.CONTRIBUTIONS, CASH, 5_00))
    assert (latest(Kind.PAY_OUT).state, places(made), ready()) == ("confirmed", (900_00, 0), [])

    builders.parameters(depository_link="confirmed")
    pay_out(stamp, alfa, CASH, 100_00, "first")
    pay_out(stamp, alfa, CASH, 200_00, "second")
    row = latest(Kind.PAY_OUT)
    assert (places(made), ready()) == ((700_00, 200_00), [reserved, row])

    builders.parameters(depository_link="assumed")
    pay_out(stamp, alfa, CASH, 200_00, "second")
    assert (places(made), ready()) == ((700_00, 200_00), [row])
    reject(stamp, row, "Closed account")
    assert places(made) == (900_00, 0)

    builders.parameters(depository_link="confirmed")
    builders.install("replay")
    assert paid_out(made, "ALFA", 1).state == "confirmed"


def test_verify_finds_what_went_round_an_instruction_and_what_was_changed_in_one():
    made = funded()
    done, row = paid_out(made, "ALFA", 10), paid_out(made, "ALFA", 300)
    confirm(made.stamp, done)
    confirm(made.stamp, row, 100_00)
    for target, change, fault in (
        (row, {"amount": 400_00}, "holds 20000 MXN, but its instructions say 30000"),
        (row, {"confirmed": 0, "returned": 100_00}, "differs from its replies"),
        (row, {"state": "confirmed"}, "is confirmed, with 20000 in transit"),
        (row, {"account": "BETA-C"}, "an account that its agent has not registered"),
        (done, {"amount": 9_00, "confirmed": 9_00}, "sends out 100 MXN of ALFA with no instruction"),
    ):
        Instruction.objects.filter(pk=target.pk).update(**change)
        assert fault in "\n".join(instruction_faults())
        target.save()

    builders.credit("CCV", "capital", 5)
    with rehearsal():
        posting = post(made.stamp, "a_new_way_out", [Move(CAPITAL, OUTSIDE, 5_00)])
        assert list(instruction_faults()) == [
            f"posting {posting.pk} sends out 500 MXN of CCV with no instruction"
        ]
