"""The depository's feed, what agents and staff see, and the second person."""

import pytest
from django.utils import translation

from ccvportal.common.money import CASH
from ccvportal.custody.instructions.sending import mark_sent
from ccvportal.custody.instructions.words import Kind
from ccvportal.interchange.depository.messages.sending import messages_to_send
from ccvportal.interchange.models import Message
from ccvportal.ledger.accounts import RESERVE, Account
from ccvportal.operations.collateral import withdraw
from guarantees.calls.debts import NewDebt, owe
from guarantees.models import Call, Fund
from tests import builders
from tests.clients import api, portal
from tests.corporate_actions.stage import acme
from tests.instructions.stage import latest, linked_market, paid_out, register
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")
FEED, PAY_OUTS = "/api/v1/feeds/instructions/", "/api/v1/settlement-account/pay-outs/"


def cells(client, address, *names):
    return [tuple(row[name] for name in names) for row in client.get(address).json()["results"]]


def approve(client, answer):
    assert answer.status_code == 202, answer.content
    return client.post(f"/api/v1/approvals/{answer.json()['approval']}/approve/").status_code


@pytest.mark.article("353", "413")
def test_the_depository_reads_and_answers_and_each_agent_sees_only_its_own():
    made = linked_market()
    made.pay_in("ALFA", 1000)
    made.deliver("ALFA", 50)
    cash, shares = paid_out(made, "ALFA", 300), paid_out(made, "ALFA", 50, ACME)
    withdraw(made.stamp, made["ALFA"], Fund.CONTRIBUTIONS, CASH, 20_00)
    indeval, user = (
        api(builders.user("indeval", "depository")),
        builders.user("a", "viewer", agent=made["ALFA"]),
    )
    alfa, beta = api(user), api(builders.user("b", "viewer", agent=made["BETA"]))
    assert cells(
        indeval, FEED, "reference", "state", "kind", "agent", "asset", "amount", "account", "ready"
    ) == [
        ("I250303000000001", "queued", "pay_out", "ALFA", "MXN", "300.00", "ALFA-C", True),
        ("I250303000000002", "queued", "pay_out", "ALFA", ACME, "50", "ALFA-V", True),
        ("I250303000000003", "queued", "withdrawal", "ALFA", "MXN", "20.00", "ALFA-C", True),
    ]
    assert cells(indeval, "/api/v1/feeds/pay-outs/", "cash", "shares") == [("300.00", None), (None, 50)]

    def answer(row, verb, **body):
        reply = indeval.post(f"{FEED}{row}/{verb}/", body or None)
        return reply.json()["result"]["in_transit"] if reply.status_code == 200 else reply.status_code

    assert [answer(cash, "confirm", amount="100.00") for _twice in range(2)] == ["200.00", "200.00"]
    assert answer(cash, "confirm", amount="200.01") == 409
    assert answer(shares, "confirm", amount="0.50") == 409
    assert answer(shares, "reject") == 400
    assert answer("I000000000000000", "confirm") == 404
    assert cells(alfa, "/api/v1/instructions/", "progress") == [("ready",), ("ready",), ("part_confirmed",)]
    with translation.override("es-mx"):
        assert "Pagado" not in portal(user).get(f"/instructions/{cash}/").text
    assert [answer(cash, "confirm") for _twice in range(2)] == ["0.00", "0.00"]
    assert [answer(shares, "reject", reason="<b>Blocked</b>") for _twice in range(2)] == ["0", "0"]
    assert answer(shares, "confirm") == 409
    assert answer(latest(Kind.WITHDRAWAL), "confirm") == "0.00"

    assert cells(indeval, FEED, "reference") == []
    assert cells(alfa, "/api/v1/instructions/", "progress") == [("paid",), ("contested",), ("paid",)]
    assert cells(alfa, "/api/v1/guarantees/withdrawals/", "state", "progress") == [("paid", "paid")]
    assert "&lt;b&gt;Blocked" in portal(user).get(f"/instructions/{shares}/").text
    assert (made.has("ALFA"), made.has("ALFA", ACME)) == (700_00, 50)
    statement = cells(alfa, "/api/v1/settlement-account/statement/", "concept", "reference")
    assert [name for concept, name in statement if concept == "pay_out"] == [str(shares), str(cash)]
    assert cells(beta, "/api/v1/instructions/", "reference") == []
    assert beta.get(f"/api/v1/instructions/{cash}/").status_code == 404


@pytest.mark.article("625")
def test_only_the_agent_and_the_director_general_see_whose_fine_is_refunded():
    made = linked_market()
    builders.credit("CCV", "reserve", 100)
    owe(made.stamp, [NewDebt("fine_refund/1", "fine_refund", None, RESERVE, Account("BETA", "outside"), 1)])
    row, staff = latest(Kind.REFUND), builders.user("one", "operations")
    messages_to_send(made.stamp)
    page, message = f"/instructions/{row}/", f"/depository/messages/{Message.objects.get().folio}/"
    browser, feed = portal(staff), api(staff)
    for address in (page, f"{page}answer/", message, "/instructions/?export=csv"):
        answer = browser.get(address)
        assert (answer.status_code, b"BETA" in answer.getvalue()) == (200, False), address
    assert browser.get(f"{message}file/").status_code == 404
    assert cells(feed, "/api/v1/instructions/", "agent") == [(None,)]
    assert cells(feed, "/api/v1/instructions/?agent=BETA", "reference") == []
    for user in (builders.user("d", "director_general"), builders.user("b", "viewer", agent=made["BETA"])):
        assert cells(api(user), "/api/v1/instructions/", "agent", "account") == [("BETA", "BETA-C")]


def test_staff_need_a_second_person_for_whatever_could_pay_twice():
    made = linked_market()
    made.pay_in("ALFA", 1000)
    one, two = (api(builders.user(name, "operations")) for name in ("one", "two"))
    queued, sent, answered = (paid_out(made, "ALFA", pesos) for pesos in (1, 20, 300))
    mark_sent(made.stamp, [sent, answered])

    def ask(row, verb, **body):
        return one.post(f"/api/v1/instructions/{row}/{verb}/", {"reason": "Oficio 1", **body})

    assert ask(queued, "cancel").status_code == 200
    assert one.post(f"/api/v1/instructions/{sent}/resend/").status_code == 200
    assert approve(two, ask(sent, "cancel")) == 200
    first, second = (ask(answered, "answer", answer="confirmed", amount="100.00") for _twice in range(2))
    assert [approve(two, first), approve(two, second)] == [200, 409]
    assert (made.has("ALFA"), made.has("ALFA", kind="in_transit")) == (700_00, 200_00)

    row = withdraw(made.stamp, made["ALFA"], Fund.CONTRIBUTIONS, CASH, 20_00)
    assert (
        approve(two, one.post(f"/api/v1/guarantees/withdrawals/{row}/confirm/", {"reference": "IND-1"}))
        == 200
    )
    assert latest(Kind.WITHDRAWAL).state == "confirmed"


@pytest.mark.article("347", "350")
def test_a_large_or_divided_pay_out_waits_and_so_does_any_with_a_call_open():
    made = linked_market(pay_out_approval_above="1000")
    register(made, made.add("NIETO", "ALFA").code)
    builders.bar(acme(), "2025-02-28", 10)
    for code in ("ALFA", "BETA"):
        made.pay_in(code, 5000)
    made.deliver("ALFA", 100)
    alfa, beta = (api(builders.user(code, "operator", agent=made[code])) for code in ("ALFA", "BETA"))
    approver = builders.user("approver", "approver", agent=made["BETA"])

    assert alfa.post(PAY_OUTS, {"amount": "600.00", "payee": "NIETO"}).status_code == 200
    row = latest(Kind.PAY_OUT)
    assert (row.agent.code, row.account, row.source_owner) == ("NIETO", "NIETO-C", "ALFA")
    assert beta.post(PAY_OUTS, {"amount": "1.00", "payee": "NIETO"}).status_code == 409
    # 600.00 and 40 shares at 10.00 reach the threshold, and one centavo more passes it.
    assert (
        "being sent"
        in alfa.post(PAY_OUTS, {"security": ACME, "quantity": 40}, HTTP_ACCEPT_LANGUAGE="en").json()[
            "message"
        ]
    )
    assert alfa.post(PAY_OUTS, {"amount": "0.01"}).status_code == 202

    terms = dict.fromkeys(("issued_at", "due_at", "final_at"), builders.at("10:00"))
    call = Call.objects.create(
        agent=made["BETA"], concept="ordinary", issued_amount=77_00, amount=77_00, **terms
    )
    waiting = beta.post(PAY_OUTS, {"amount": "1.00"})
    assert "$77.00" in portal(approver).get(f"/approvals/{waiting.json()['approval']}/").text
    assert made.has("BETA") == 5000_00
    assert approve(api(approver), waiting) == 200
    builders.parameters(pay_out_approval_above="none")
    assert beta.post(PAY_OUTS, {"amount": "4000.00"}).status_code == 200
    assert made.has("BETA") == 999_00
    call.delete()
