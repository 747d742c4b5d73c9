"""A long message of statuses is applied in parts, whoever or whatever has it tried again."""

import pytest

from ccvportal.custody.instructions.rules import reference_of
from ccvportal.custody.models import Instruction, InstructionEvent
from ccvportal.interchange.depository.messages import applying, receiving
from tests.builders import user
from tests.clients import api
from tests.lock_holds import growth_by_commit
from tests.messages import samples as say

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def _two_entries_a_part(monkeypatch):
    monkeypatch.setattr(receiving, "ENTRIES_AT_A_TIME", 2)


def receive(market, *statuses):
    return receiving.receive_file(market.stamp, "statuses", say.pacs002(*statuses))[0].message


def test_staff_retry_it_in_parts(market, monkeypatch):
    last = market.pay(1).pk
    message = receive(market, *((reference_of("250303", last + n), "RJCT") for n in range(1, 6)))
    for _payment in range(5):
        market.pay(1)
    with growth_by_commit(monkeypatch, InstructionEvent.objects) as applied:
        answer = api(user("oscar", "operations")).post(f"/api/v1/depository/messages/{message.pk}/retry/")
    message.refresh_from_db()
    assert (applied, answer.json()["result"]["state"], message.resolved_by) == ([2, 2, 1], "applied", "oscar")


def test_a_later_reply_tries_only_its_own_instruction_in_one_that_is_set_aside(market, monkeypatch):
    paid = [market.pay(1).reference for _payment in range(4)]
    receive(market, *((reference, "ACCP") for reference in (*paid, "UNKNOWN")))
    tried, apply = [], applying.answers.apply_status
    monkeypatch.setattr(
        applying.answers, "apply_status", lambda *given: tried.append(given[1].reference) or apply(*given)
    )
    receiving.receive_file(market.stamp, "debit", say.mt9x0("900", paid[0], "1,"))
    assert tried == paid[:1]


def test_a_status_that_overtook_its_confirmation_counts_when_that_comes(market):
    first, second, third = (market.pay(10).reference for _payment in range(3))
    content = say.pacs002((first, "ACCP"), (second, "ACCP"), (third, "RJCT"))
    rest = b'<OrgnlIntrBkSttlmAmt Ccy="MXN">6.00</OrgnlIntrBkSttlmAmt><TxSts>RJCT'
    message = receiving.receive_file(market.stamp, "early", content.replace(b"<TxSts>RJCT", rest))[0].message
    assert message.state == "set_aside"
    receiving.receive_file(market.stamp, "debit", say.mt9x0("900", third, "4,"))
    message.refresh_from_db()
    assert (message.state, Instruction.objects.get(reference=third).returned) == ("applied", 600)
