"""A payment's date, the account for it, who is told, and its reversal."""

from datetime import date
from decimal import Decimal

import pytest

from ccvportal.billing.bank_account import set_account
from ccvportal.billing.payments import record_payment
from ccvportal.common import clock
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.discipline.cases.letters import letter_of
from ccvportal.discipline.sanctions.reversals import reverse_payment
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE, RESERVE
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post
from tests import builders
from tests.builders import at, stamp
from tests.cases.court import TO_DELIBERATION, TO_PUBLISH, TO_SERVED, refused
from tests.cases.test_pages import words_of
from tests.clients import api, portal

# 50 days at 278.80. It is served on Monday 3 March, and due on Thursday 6.
FINE = 13_940_00
CLABE = "032180000118359719"


@pytest.fixture
def fined(court):
    return court.open("603.I").run(TO_SERVED)


def reverse(court, entry):
    return reverse_payment(
        stamp(actor="officer"), court.users["officer"], court.number, entry.number, "A slip"
    )


def payments(court, who="alfa"):
    rows = api(court.users[who]).get(f"/api/v1/discipline/cases/{court.number}/payments/").json()["results"]
    return [(row["paid_on"], row["amount"], row["reference"], row["in_time"], row["state"]) for row in rows]


def last_notice():
    return Notice.objects.filter(recipient="ALFA").latest("id").text


@pytest.mark.article("611")
def test_a_payment_counts_from_its_own_day_and_the_agent_is_told(fined):
    pay = fined.do, "officer", "record_payment", "2025-03-10 10:00"
    refused("future_date", *pay, paid_on=date(2025, 3, 11))
    refused("paid_too_early", *pay, paid_on=date(2024, 3, 6))
    fined.do(*pay[1:], paid_on=date(2025, 3, 6), amount=10_000_00, reference=" spei-1 ")
    assert "received $10,000.00 of the fine. Still owed: $3,940.00" in last_notice()
    refused("reference_used", *pay, reference="SPEI - 1")
    record_payment(stamp(), fined.beta, 2_320_00, reference="fees-1")
    refused("reference_used", *pay, reference="FEES-1")
    clock.simulate(fined.now)
    step = f"/api/v1/discipline/cases/{fined.number}/steps/record_payment/"
    api(fined.users["officer"]).post(step, {"amount": "3940.00", "paid_on": "2025-03-07"})
    assert payments(fined) == [
        ("2025-03-06", "10000.00", "SPEI-1", True, "stands"),
        ("2025-03-07", "3940.00", "", False, "stands"),
    ]


@pytest.mark.article("611")
def test_the_letter_and_the_page_name_the_account_while_something_is_owed(court):
    set_account(stamp(), "Banco Uno", "CCV", CLABE)
    court.open("603.I").run(TO_SERVED)
    assert f"Banco Uno, CCV, CLABE {CLABE}" in words_of(letter_of(court.case.entries.get(action="impose")))
    pages, address = portal(court.users["alfa"]), f"/discipline/cases/{court.number}/"
    assert CLABE in pages.get(address).text
    court.run("officer:record_payment")
    assert CLABE not in pages.get(address).text


@pytest.mark.slow
@pytest.mark.article("611", "625")
def test_a_reversal_waits_for_a_second_person_who_sees_what_changes(fined):
    paid = fined.do("officer", "record_payment", amount=1_394_00, reference="R1")
    case, officer = f"/discipline/cases/{fined.number}/", api(fined.users["officer"])
    address = f"{case}file/{paid.number}/reverse/"
    assert address in portal(fined.users["officer"]).get(case).text
    assert address not in portal(fined.users["alfa"]).get(case).text
    request = "/approvals/{approval}/".format(
        **officer.post(f"/api/v1{address}", {"reason": "ALFA paid more"}).json()
    )
    assert balance(RESERVE) == 1_394_00

    director = portal(fined.users["director"])
    shown = director.get(request).text
    for words in ("Agente ALFA", "$12,546.00 → $13,940.00", "$1,394.00 → $0.00"):
        assert words in shown
    assert portal(fined.users["auditor"]).get(request).status_code == 404
    assert officer.post(f"/api/v1{request}approve/", {}).json()["code"] == "own_request"
    director.post(f"{request}approve/")

    assert (balance(RESERVE), fined.case.measure.outstanding) == (0, FINE)
    assert list(Posting.objects.order_by("id").values_list("concept", flat=True)) == ["fine", "fine_reversal"]
    assert "$1,394.00 was recorded by mistake" in last_notice()
    logged = str(list(AuditEntry.objects.filter(action__startswith="approval").values()))
    assert ("ALFA" in logged, fined.number in logged) == (False, False)
    assert officer.post(f"/api/v1{address}", {"reason": "Again"}).json()["code"] == "not_available"
    fined.do("officer", "record_payment", reference="R1")
    assert [(row[1], row[4]) for row in payments(fined)] == [("1394.00", "reversed"), ("13940.00", "stands")]


@pytest.mark.article("619")
def test_a_refund_s_interest_runs_from_the_day_of_the_payment_that_stands(fined):
    builders.credit("CCV", "reserve", "100.00")
    reverse(fined, fined.do("officer", "record_payment"))
    paid = fined.do("officer", "record_payment", at="2025-03-07 10:00", paid_on=date(2025, 3, 4))
    fined.run("alfa:reconsider committee:revoke_fine alfa:acknowledge")
    # 13,940 at 9% for the 10 days from 4 March, over 360: 34.85.
    assert fined.do("director", "refund", at="2025-03-14 10:00", rate=Decimal(9)).details["interest"] == 34_85
    assert "refunding $13,974.85" in last_notice()
    refused("not_reversible", reverse, fined, paid)


@pytest.mark.article("619")
def test_what_never_arrived_is_not_refunded(fined):
    paid = fined.do("officer", "record_payment")
    fined.run("alfa:reconsider committee:revoke_fine alfa:acknowledge")
    post(stamp(), "penalty", [Move(RESERVE, OUTSIDE, 1_00)])
    refused("insufficient_balance", reverse, fined, paid)
    builders.credit("CCV", "reserve", "1.00")
    assert (reverse(fined, paid).target, fined.case.due_at, balance(RESERVE)) == ("final", None, 0)


@pytest.mark.slow
@pytest.mark.article("646")
def test_payments_of_costs_are_reversed_too(court):
    court.open("604.01.I").run(TO_DELIBERATION).do("chair", "resolve", costs=900_00, costs_on_agent=True)
    court.run(TO_PUBLISH.partition("chair:resolve")[2])
    received, paid_out = court.do("officer", "record_costs"), court.do("director", "disburse_costs")
    reverse(court, paid_out)
    assert balance(CAPITAL) == 900_00
    reverse(court, received)
    assert (balance(CAPITAL), {"costs_unpaid", "costs_undisbursed"} <= court.case.conditions()) == (0, True)
    assert (len(payments(court, "director")), len(payments(court))) == (2, 1)


@pytest.mark.article("604.05")
def test_the_approver_of_an_infraction_sees_its_fines_in_pesos(court):
    clock.simulate(at("2025-03-03 10:00"))
    norm = {"norm": "Norm 7", "description": "No test", "kind": "B", "minimum": 50, "maximum": 100}
    body = {**norm, "effective_from": "2025-03-31"}
    asked = api(court.users["risk"]).post("/api/v1/discipline/infractions/add/", body).json()["approval"]
    shown = portal(builders.user("other", "risk")).get(f"/approvals/{asked}/").text
    for words in ("604.05.1", "$13,940.00: 50 days", "$27,880.00: 100 days", "Every agent, from 2025-03-31"):
        assert words in shown
