"""A long day is reconciled after its statement is stored, a few assets at a time."""

import pytest
from django.db import OperationalError, connection, connections, transaction
from django.test.utils import CaptureQueriesContext

from ccvportal.common.models import AuditEntry, Notice
from ccvportal.common.refusals import Refusal
from ccvportal.custody.instructions import replies
from ccvportal.interchange import tasks
from ccvportal.interchange.depository.messages import pages, receiving
from ccvportal.interchange.depository.reconciliation import certificates, reviewing
from ccvportal.interchange.depository.reconciliation.agreement import books_agree
from ccvportal.interchange.depository.reconciliation.breaks import bear_break, explain_break
from ccvportal.interchange.models import Break, Certificate, DepositoryStatement, Message
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE
from ccvportal.ledger.posting import Move, post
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
    """How many new breaks each notice counted."""
    notices = Notice.objects.filter(kind="reconciliation.breaks").order_by("pk")
    return [int(notice.values["count"]) for notice in notices]


def next_time_before(monkeypatch, module, name, other_work):
    """Let other work overtake the next call of a function, which must be made outside the lock."""
    real = getattr(module, name)

    def overtaken(*arguments):
        monkeypatch.setattr(module, name, real)
        assert not holds_the_lock()
        other_work()
        return real(*arguments)

    monkeypatch.setattr(module, name, overtaken)


def cut_off():
    raise OperationalError("the server closed the connection")


def test_no_transaction_has_more_than_a_part_and_the_certificate_takes_no_lock(
    market, monkeypatch, certified
):
    with growth_by_commit(monkeypatch, Break.objects) as raised:
        answer = feed(FIVE).json()["result"]
    assert (raised, standing(), told(), certified) == ([2, 2, 1], FIVE, [2, 3], [False])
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
    assert (result.state, stored, raised, told()) == ("applied", [1, 1], [2], [2])


def test_a_reply_that_comes_between_the_statement_and_its_part_leaves_no_break(market, monkeypatch):
    paid = market.pay(100, kind="contributions")
    next_time_before(monkeypatch, reviewing, "_parts", lambda: replies.confirm(market.stamp, paid))
    feed([], pesos=900)
    assert (standing(), Certificate.objects.values_list("exceptions", "unexplained").get()) == ([], (0, 0))


def test_the_capital_bears_no_lack_while_a_later_statement_waits_for_its_review(market, monkeypatch):
    post(market.stamp, "capital", [Move(OUTSIDE, CAPITAL, 5000)])
    feed([], pesos=994)
    next_time_before(monkeypatch, reviewing, "_parts", cut_off)
    feed([], pesos=1000)
    with pytest.raises(Refusal, match="still being reconciled"):
        bear_break(market.stamp, Break.objects.get(account="contributions"), 600, "A fee")
    tasks.complete_reviews()
    assert (standing(), market.has("CCV", kind="capital")) == ([], 5000)


def test_the_sender_is_not_told_that_all_agrees_when_the_review_broke_off(market, monkeypatch):
    next_time_before(monkeypatch, reviewing, "_parts", cut_off)
    warnings = feed(FIVE).json()["result"]["warnings"]
    assert warnings == [f"The statement of {MONDAY} is stored, and is still being reconciled."]


def test_the_first_breaks_are_committed_with_their_notice(market, monkeypatch):
    """A process that is killed sends nothing more, and those breaks are no news to whoever comes next."""
    seen, commit = [], connection.commit
    with monkeypatch.context() as patch:
        patch.setattr(connections["default"], "commit", lambda: seen.append((standing(), told())) or commit())
        feed(FIVE)
    assert next(notices for breaks, notices in seen if breaks) == [2]


def test_an_overtaken_review_leaves_the_counts_of_the_table_that_replaced_its_own(market, monkeypatch):
    def corrected():
        market.run("17:05")
        feed([])

    def then_overtaken(comparison, work_out=certificates.figures_of):
        monkeypatch.setattr(certificates, "figures_of", work_out)
        transaction.on_commit(corrected)
        return work_out(comparison)

    monkeypatch.setattr(certificates, "figures_of", then_overtaken)
    feed(FIVE)
    assert DepositoryStatement.objects.values_list("assets", "differences", "pending").get() == (1, 0, "")


def test_a_long_page_does_not_wait_for_one_that_came_while_it_was_applied(market, monkeypatch):
    monkeypatch.setattr(receiving, "BALANCES_AT_A_TIME", 1)
    named = [(f"/MX/{asset}", units) for asset, units in FIVE]
    last = say.mt535("2/LAST", *named[3:], own="H2")
    next_time_before(
        monkeypatch, receiving, "_conclude", lambda: receiving.receive_file(market.stamp, "2", last)
    )
    receiving.receive_file(market.stamp, "1", say.mt535("1/MORE", *named[:3]))
    assert list(Message.objects.filter(direction="in").values_list("state", flat=True)) == ["applied"] * 2
