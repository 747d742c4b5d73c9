"""A long day is reconciled after its statement is stored, a few assets at a time."""

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common.models import AuditEntry, Notice
from ccvportal.common.refusals import Refusal
from ccvportal.custody.instructions import replies
from ccvportal.interchange import tasks
from ccvportal.interchange.depository.messages import pages, receiving
from ccvportal.interchange.depository.reconciliation import certificates, reviewing
from ccvportal.interchange.depository.reconciliation.agreement import books_agree
from ccvportal.interchange.depository.reconciliation.breaks import explain_break
from ccvportal.interchange.models import Break, Certificate, DepositoryStatement
from tests.accounts.linked import Linked
from tests.builders import MONDAY, user
from tests.clients import api
from tests.interchange.samples import post_file
from tests.lock_holds import growth_by_commit, holds_the_lock
from tests.messages import samples as say

pytestmark = pytest.mark.django_db(transaction=True)
FIVE = [(f"1_N{n}_A", n) for n in range(1, 6)]


@pytest.fixture
def market(monkeypatch):
    """After the close, with 1,000 pesos of contributions. A part takes two lines."""
    made = Linked()
    made.run("17:00")
    monkeypatch.setattr(reviewing, "LINES_A_PART", 2)
    return made


@pytest.fixture
def certified(monkeypatch):
    """For each time that a certificate's figures are worked out, whether the lock was held."""
    held, work_out = [], certificates.figures_of
    monkeypatch.setattr(
        certificates, "figures_of", lambda day: held.append(holds_the_lock()) or work_out(day)
    )
    return held


def feed(holdings, pesos=1000):
    lines = [f"{MONDAY},contributions,{asset},{units}" for asset, units in [*holdings, ("MXN", pesos)]]
    content = "\n".join(["date,account,asset,balance", *lines]).encode()
    return post_file(
        api(user(f"indeval{AuditEntry.objects.count()}", "depository")), "feeds/statement/", content
    )


def standing():
    return list(Break.objects.filter(state="open").order_by("folio").values_list("asset", "depository"))


def told():
    return Notice.objects.filter(kind="reconciliation.breaks").count()


def test_no_transaction_has_more_than_a_part_and_the_certificate_takes_no_lock(
    market, monkeypatch, certified
):
    with growth_by_commit(monkeypatch, Break.objects) as raised:
        answer = feed(FIVE).json()["result"]
    assert (raised, standing(), told(), certified) == ([2, 2, 1], FIVE, 1, [False])
    assert (answer["new"], answer["warnings"]) == (6, [f"Assets that differ from the books on {MONDAY}: 5."])
    assert DepositoryStatement.objects.values_list("assets", "differences", "pending").get() == (6, 5, "")
    assert Certificate.objects.values_list("exceptions", "unexplained").get() == (5, 5)
    assert AuditEntry.objects.filter(action="statement.reconcile").count() == 1


def test_a_break_ends_when_neither_side_has_its_asset_any_more(market):
    feed(FIVE)
    feed([("1_N3_A", 7)])
    assert (standing(), Certificate.objects.get().exceptions) == ([("1_N3_A", 7)], 1)


def test_correcting_more_breaks_takes_no_more_queries(market, monkeypatch):
    def queries(holdings):
        feed(holdings)
        with CaptureQueriesContext(connection) as made:
            feed([(asset, units + 10) for asset, units in holdings])
        return len(made)

    monkeypatch.setattr(reviewing, "LINES_A_PART", 100)
    assert queries(FIVE[:2]) == queries(FIVE)


def test_the_worker_completes_one_that_broke_off_and_nobody_signs_meanwhile(market, monkeypatch):
    feed([])
    follow = reviewing.follow_quietly

    def once(*arguments, **options):
        if Break.objects.exists():
            raise OperationalError("the server closed the connection")
        return follow(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(reviewing, "follow_quietly", once)
        feed(FIVE)
    assert (standing(), Certificate.objects.get().exceptions) == (FIVE[:2], 0)
    assert "its statements are still being reconciled" in books_agree(market.stamp.day).reasons
    with pytest.raises(Refusal, match="still being reconciled"):
        certificates.sign(market.stamp, market.stamp.day)
    tasks.complete_reviews()
    assert (standing(), Certificate.objects.get().exceptions) == (FIVE, 5)
    assert DepositoryStatement.objects.get().pending == ""


def test_a_break_explained_while_the_figures_are_worked_out_is_in_the_certificate(market, monkeypatch):
    work_out = certificates.figures_of

    def overtaken(comparison):
        figures = work_out(comparison)
        Break.objects.filter(asset="1_N1_A").update(explanation="A slip")
        return figures

    monkeypatch.setattr(certificates, "figures_of", overtaken)
    feed(FIVE)
    assert Certificate.objects.get().unexplained == 4


def test_an_explanation_and_a_late_reply_reach_the_certificate_without_the_lock(market, certified):
    paid = market.pay(100, kind="contributions")
    feed(FIVE[:1], pesos=900)
    explain_break(market.stamp, Break.objects.get(asset="1_N1_A"), "A slip")
    assert Certificate.objects.values_list("exceptions", "unexplained").get() == (2, 1)
    replies.confirm(market.stamp, paid)
    assert Certificate.objects.values_list("exceptions", "unexplained").get() == (1, 0)
    assert certified == [False] * 3


def test_the_pages_of_a_message_are_read_again_before_the_lock_is_taken(market, monkeypatch):
    held, read = [], pages.reading_of
    monkeypatch.setattr(pages, "reading_of", lambda row: held.append(holds_the_lock()) or read(row))
    named = [(f"/MX/{asset}", units) for asset, units in FIVE]
    sent = say.mt535("1/MORE", *named[:3]), say.mt535("2/LAST", *named[3:], own="H2")
    with growth_by_commit(monkeypatch, Break.objects) as raised:
        states = [receiving.receive_file(market.stamp, "page", each)[0].state for each in sent]
    assert (states, held, raised) == (["waiting", "applied"], [False], [2, 2, 1])


def test_a_message_of_many_accounts_stores_each_apart_and_is_reviewed_once(market, monkeypatch):
    monkeypatch.setattr(receiving, "BALANCES_AT_A_TIME", 1)
    monkeypatch.setattr(reviewing, "LINES_A_PART", 0)
    held = say.nest("BalForSubAcct", say.ACME + say.nest("AggtBal/Qty/Unit", 5))
    accounts = (
        say.nest("SubAcctDtls", say.nest("SfkpgAcct/Id", name) + held) for name in ("settlement", "reserve")
    )
    body = say.nest("StmtGnlDtls/StmtDtTm/Dt", MONDAY) + say.nest("SfkpgAcct/Id", "1") + "".join(accounts)
    with (
        growth_by_commit(monkeypatch, DepositoryStatement.objects) as stored,
        growth_by_commit(monkeypatch, Break.objects) as raised,
    ):
        (result,) = receiving.receive_file(
            market.stamp, "all", say.xml("semt.002.001.11", "SctiesBalCtdyRpt", body)
        )
    assert (result.state, stored, raised, told()) == ("applied", [1, 1], [2], 1)
