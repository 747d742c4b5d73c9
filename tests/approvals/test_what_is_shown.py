"""What the list of requests and a request's page tell the approver."""

import re

from ccvportal.interchange.depository.receipts import Arrival, receive_advices
from ccvportal.interchange.models import Receipt
from ccvportal.web.models import Approval
from guarantees.models import Deposit, Withdrawal
from tests.api_rows import post
from tests.builders import user
from tests.clients import api, portal
from tests.small_market import ACME

BUTTON = '<button class="button primary">Approve and carry out'


def in_english(person):
    person.language = "en"
    person.save()
    return portal(person)


def summaries(client):
    rows = client.get("/api/v1/approvals/").json()["results"]
    return {row["action"]: (row["concerns"], row["amount"], row["security"], row["quantity"]) for row in rows}


def test_the_list_shows_each_requests_agent_and_amount(page_market, alfa_api, oscar):
    staff = api(oscar)
    post(alfa_api, "guarantees/withdrawals/new/", amount="1250.00")
    post(alfa_api, "limits/new/", agent="NIETO", amount="5.00", effective_at="2025-03-10T08:00:00-06:00")
    post(alfa_api, "guarantees/deposits/new/", amount="100.00")
    post(staff, f"guarantees/deposits/{Deposit.objects.get().folio}/confirm/", reference="A-1")
    post(staff, "advices/new/", reference="B-1", agent="BETA", security=ACME, quantity=300)
    auditor = user("aurora", "auditor")
    assert summaries(api(auditor)) == {
        "withdraw-collateral": ("ALFA", "1250.00", None, None),
        "set-limit": ("NIETO", "5.00", None, None),
        "confirm-deposit": ("ALFA", "100.00", None, None),
        "record-advice": ("BETA", None, ACME, 300),
    }
    page = portal(auditor).get("/approvals/", {"concerns": "ALFA"}).text
    assert ("$1,250.00" in page, "$100.00" in page, f"300 {ACME}" in page) == (True, True, False)
    assert Approval.objects.get(action="record-advice").subject == ACME
    # Naming an agent does not show it the staff's request.
    assert set(summaries(alfa_api)) == {"withdraw-collateral", "set-limit"}


def test_approving_is_not_offered_once_the_rules_would_refuse_it(page_market, alfa_api):
    abel = in_english(user("abel", "approver", agent=page_market["ALFA"]))
    first, second = (
        post(alfa_api, "guarantees/withdrawals/new/", amount="6000000")["approval"] for _ in "12"
    )
    assert BUTTON in abel.get(f"/approvals/{second}/").text
    abel.post(f"/approvals/{first}/approve/")
    # Of 10 million, 4 are left, which do not pay the second 6.
    for address in (f"/approvals/{second}/", f"/approvals/{second}/approve/"):
        page = abel.get(address).text
        assert (BUTTON in page, 'role="alert"' in page) == (False, True)


def test_pressing_approve_twice_is_answered_as_once(page_market, alfa_api):
    abel = portal(user("abel", "approver", agent=page_market["ALFA"]))
    number = post(alfa_api, "guarantees/withdrawals/new/", amount="5")["approval"]
    form = dict(re.findall(r'name="(submission)" value="(\w+)"', abel.get(f"/approvals/{number}/").text))
    answers = [abel.post(f"/approvals/{number}/approve/", form).status_code for _press in range(2)]
    assert (answers, Withdrawal.objects.count()) == ([302, 302], 1)


def test_the_outcome_is_in_its_readers_language(page_market, alfa_api):
    abel = portal(user("abel", "approver", agent=page_market["ALFA"]))
    abel.cookies["django_language"] = "es-mx"
    number = post(alfa_api, "guarantees/withdrawals/new/", amount="5")["approval"]
    abel.post(f"/approvals/{number}/approve/")
    assert f"retiro {Withdrawal.objects.get().pk}" in Approval.objects.get().outcome
    assert (
        f"Withdrawal {Withdrawal.objects.get().pk}"
        in alfa_api.get(f"/api/v1/approvals/{number}/").json()["outcome"]
    )


def test_a_reason_for_declining_stays_as_it_was_typed(page_market, alfa_api):
    abel = portal(user("abel", "approver", agent=page_market["ALFA"]))
    number = post(alfa_api, "guarantees/withdrawals/new/", amount="5")["approval"]
    reason = "Se aceptó el retiro 1: quedan reservados $5.00 para su pago."
    abel.post(f"/approvals/{number}/decline/", {"reason": reason})
    assert alfa_api.get(f"/api/v1/approvals/{number}/").json()["outcome"] == reason


def test_the_approver_is_warned_of_the_same_request_made_twice(page_market, alfa_api):
    abel = portal(user("abel", "approver", agent=page_market["ALFA"]))
    first, second, other = (
        post(alfa_api, "guarantees/withdrawals/new/", amount=amount)["approval"] for amount in "556"
    )
    assert f"{first} · Waiting" in abel.get(f"/approvals/{second}/").text
    abel.post(f"/approvals/{first}/approve/")
    assert f"{first} · Approved" in abel.get(f"/approvals/{second}/").text
    assert abel.get(f"/approvals/{other}/").context["twin"] is None


def test_looking_at_a_request_carries_nothing_out(page_market, alfa_api):
    number = post(alfa_api, "guarantees/withdrawals/new/", amount="250.00")["approval"]
    abel = in_english(user("abel", "approver", agent=page_market["ALFA"]))
    assert BUTTON in abel.get(f"/approvals/{number}/").text
    assert (Withdrawal.objects.count(), Approval.objects.get().state) == (0, "waiting")


def test_no_decision_is_offered_to_the_wrong_person_or_twice(page_market, ana, alfa_api):
    number = post(alfa_api, "guarantees/withdrawals/new/", amount="250.00")["approval"]
    abel = portal(user("abel", "approver", agent=page_market["ALFA"]))

    def obstacle(client, decision):
        shown = client.get(f"/approvals/{number}/{decision}/").context
        return shown["refusal"].code if shown["form"] is None else None

    assert [obstacle(portal(ana), each) for each in ("approve", "withdraw")] == ["own_request", None]
    assert [obstacle(abel, each) for each in ("decline", "withdraw")] == [None, "not_the_requester"]
    abel.post(f"/approvals/{number}/approve/")
    assert obstacle(abel, "decline") == "already_decided"


def preview_of(answer):
    return dict(
        in_english(user("olga", "operations")).get(f"/approvals/{answer['approval']}/").context["facts"]
    )


def test_a_postponement_shows_each_steps_old_and_new_hour(page_market, oscar):
    shown = preview_of(post(api(oscar), "console/postpone/", minutes=45, reason="Indeval is down"))
    # The close is at 16:30, and the netting of 08:00 has run.
    assert "16:30 → 17:15" in shown.values()
    assert not any("08:00" in hours for hours in shown.values())


def test_assigning_an_advice_shows_both_balances_before_and_after(page_market, oscar):
    page_market.pay_in("BETA", 100)
    receive_advices(page_market.stamp, [Arrival("X-1", ("NADIE",), "MXN", 40_00)])
    path = f"receipts/{Receipt.objects.get().folio}/assign/"
    shown = preview_of(post(api(oscar), path, agent="BETA", reason="It called"))
    assert list(shown.values())[-2:] == ["$40.00 → $0.00", "$100.00 → $140.00"]


def test_each_decisions_form_says_what_was_asked_in_its_unit(page_market):
    rita, raul = user("rita", "risk"), user("raul", "risk")
    change = {"value": "0.075", "effective_from": "2025-04-01", "source": "Minute 1"}
    number = post(api(rita), "parameters/lee_r/change/", **change)["approval"]
    for who, decision in ((raul, "approve"), (raul, "decline"), (rita, "withdraw")):
        assert "7.5%" in portal(who).get(f"/approvals/{number}/{decision}/").text
