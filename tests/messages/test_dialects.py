"""What another depository might send: the reference elsewhere, copies under new numbers, and late news."""

import pytest

from ccvportal.common.lock import books_lock
from ccvportal.custody.expectations.queries import open_expectations
from ccvportal.interchange.depository.messages.sending import messages_to_send
from ccvportal.interchange.formats.incoming import read_file
from ccvportal.interchange.formats.values import PESOS, Fault, Note, Outcome
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Kind
from guarantees.collateral.withdrawals import _reserve
from guarantees.models import Fund
from tests.corporate_actions.stage import TUESDAY, split
from tests.instructions.stage import latest
from tests.messages import samples as say
from tests.messages.samples import REFERENCE, nest
from tests.messages.test_replies import standing, take
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


def debit(message, pesos, reference="NOTPROVIDED", number="", remark="", mark=""):
    """A camt.054 whose entry has no reference of the depository's but, if given, its number."""
    entry = say.entry("NONREF", pesos, "DBIT", reference).replace("<Amt", nest("NtryRef", number) + "<Amt")
    content = say.camt054(entry.replace("</Ntry>", nest("AddtlNtryInf", remark) + "</Ntry>"))
    return content.replace(b"G1", message.encode()).replace(b"<Acct>", f"{mark}<Acct>".encode())


@pytest.mark.article("353")
def test_a_part_counts_once_under_a_new_number_and_a_mention_confirms_only_the_whole(market):
    cash, shares, first, second = market.pay(100), market.pay(100, ACME), market.pay(7), market.pay(8)
    bare = say.sese025(shares, 10).replace(b"<AcctSvcrTxId>T1</AcctSvcrTxId>", b"")
    copy = say.mt54x("546", shares, 40, own="D2").replace(b"NEWM", b"NEWM/DUPL")
    for original, again in (
        (debit("M1", 40, cash), debit("M2", 40, cash, mark=nest("CpyDplctInd", "DUPL"))),
        (debit("M3", 10, cash, "N7001"), debit("M4", 10, cash, "N7001")),
        (say.mt54x("546", shares, 40).replace(b"RELA", b"PREV"), copy),
        (bare, say.header("H1") + bare),
    ):
        assert take(market, original, again) == ["applied", "repeated"]
    assert (standing(cash), standing(shares)) == (("accepted", 5000, 0), ("accepted", 50, 0))

    fee, paid = (debit(f"M{pesos}", pesos, remark=f"Pago {first}.") for pesos in (5, 7))
    in_field_20 = say.mt9x0("900", "NONREF", "8,", own=second)
    assert take(market, fee, paid, in_field_20) == ["set_aside", "applied", "applied"]
    assert (standing(first), standing(second)) == (("confirmed", 700, 0), ("confirmed", 800, 0))

    # The other leg of that pay-out is no money of the CCV's.
    take(market, say.mt9x0("910", second, "8,", ":52D:ALFA", own="P8", account="A-1"))
    assert (Receipt.objects.get().state, market.has("ALFA")) == ("unusable", 385_00)


@pytest.mark.article("376")
@pytest.mark.parametrize(("new", "old"), [(3, 2), pytest.param(1, 10, marks=pytest.mark.soak)])
def test_shares_that_moved_before_a_split_are_old_shares_whenever_that_is_told(market, new, old):
    whole, halved, refused = (market.pay(shares, ACME) for shares in (100, 100, 60))
    messages_to_send(market.stamp)
    split(market, TUESDAY, new, old)
    market.run("2025-03-04 08:00")
    parts = say.mt54x("546", whole, 51, own="D1"), say.mt54x("546", whole, 49, own="D2")
    rest = say.mt54x("546", halved, 60 * new // old, own="D4").replace(b"//20250303", b"//20250304")
    late = say.mt54x("546", halved, 40, own="D3")
    assert take(market, *parts, rest, late, say.mt548(refused, "IPRC//REJT", 60)) == ["applied"] * 5
    assert take(market, *(one + b"{5:{PDE:}}" for one in (*parts, late))) == ["repeated"] * 3
    assert standing(whole) == ("confirmed", 100, 0)
    assert standing(halved) == ("confirmed", 40 + 60 * new // old, 0)
    # Of the 300, the depository split the 160 that it still held.
    assert market.has("ALFA", ACME) == 100 * new // old
    assert sum(row.outstanding for row in open_expectations()) == 160 * new // old - 160
    assert market.lying(ACME) == {"settlement": 160 - 60 * new // old}

    take(market, say.mt54x("544", "NONREF", 20, own="D5"))
    assert (Receipt.objects.get().state, market.has("ALFA", ACME)) == ("suspense", 100 * new // old)


@pytest.mark.soak
def test_a_withdrawal_follows_its_part_that_left_before_a_split(market):
    market.advise(100, "pledged", ACME, Kind.CONTRIBUTIONS)
    with books_lock():
        withdrawal = _reserve(market.stamp, market["ALFA"], Fund.CONTRIBUTIONS, ACME, 100, "")
    messages_to_send(market.stamp)
    split(market, TUESDAY, 2, 1)
    market.run("2025-03-04 08:00")
    row = latest("withdrawal")
    for shares, state, amount in ((40, "instructed", 40 + 120), (60, "paid", 100)):
        assert take(market, say.mt54x("546", row, shares, own=shares, ours="contributions")) == ["applied"]
        withdrawal.refresh_from_db()
        assert (withdrawal.state, withdrawal.amount) == (state, amount)


def test_the_rarer_messages():
    def item(content):
        (reading,) = read_file(content)
        return reading.items[0]

    request = f"C{REFERENCE[1:]}"
    for status, outcome in (("Canc", Outcome.CANCELLED), ("Dnd", Outcome.CANCELLATION_DENIED)):
        body = nest("CxlReqRef", request) + nest(f"PrcgSts/{status}/NoSpcfdRsn", "NORE")
        answer = item(say.xml("sese.027.001.07", "SctiesTxCxlReqStsAdvc", body))
        assert (answer.references, answer.outcome) == ((request,), outcome)
    for code, outcome in (("CNCL", Outcome.CANCELLED), ("RJCR", Outcome.CANCELLATION_DENIED)):
        body = nest("Sts/Conf", code) + nest("CxlDtls/TxInfAndSts/OrgnlInstrId", REFERENCE)
        answer = item(say.xml("camt.029.001.09", "RsltnOfInvstgtn", body))
        assert (answer.references, answer.outcome) == ((REFERENCE,), outcome)

    report = say.camt053([("ITBD", "5")]).replace(b"BkToCstmrStmt", b"BkToCstmrAcctRpt")
    page = item(report.replace(b"Stmt", b"Rpt"))
    assert (page.balances, page.final) == (((PESOS, 500),), False)
    page = item(say.mt("940", *say.STATEMENT[:5], ":86:Its details", *say.STATEMENT[5:]))
    assert (page.balances, [one.amount for one in page.movements]) == (((PESOS, 7950),), [-3050, 1000])

    network = b"{1:F21CCVMMXM0AXXX0001000001}{4:{177:2503030900}{451:%b}}"
    assert isinstance(item(network % b"0"), Note)
    assert item(network % b"1}{405:T13") == Fault("The network refused a message of the CCV's: T13.")
