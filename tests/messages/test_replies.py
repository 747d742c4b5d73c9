import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.sending import resend
from ccvportal.custody.instructions.writing import OwnTransfer, write_transfers
from ccvportal.custody.models import Instruction
from ccvportal.interchange.depository.messages import applying, queries
from ccvportal.interchange.depository.messages.receiving import receive_file
from ccvportal.interchange.depository.messages.sending import messages_to_send
from ccvportal.interchange.formats.iso15022 import mt950
from ccvportal.interchange.formats.values import Movement
from ccvportal.interchange.models import DepositoryStatement, Message, MessageSubject, Receipt
from tests import builders
from tests.clients import api, portal
from tests.messages import samples as say
from tests.small_market import ACME


def take(market, *contents):
    return [one.state for content in contents for one in receive_file(market.stamp, "file", content)]


def standing(row):
    row.refresh_from_db()
    return row.state, row.confirmed, row.returned


@pytest.mark.article("353")
def test_replies_in_iso_15022_count_once_in_any_order_and_other_figures_move_nothing(market):
    cash, shares, refused = market.pay(200), market.pay(100, ACME), market.pay(50)
    sent = messages_to_send(market.stamp)
    assert [name for name, _content in sent] == [f"{row}-1.fin" for row in (cash, shares, refused)]
    assert b":32A:250303MXN200,00\r\n:53B:/settlement\r\n:58D:/A-1" in sent[0][1]
    assert messages_to_send(market.stamp) == []
    resend(market.stamp, cash)
    assert messages_to_send(market.stamp) == [(f"{cash}-2.fin", sent[0][1] + b"{5:{PDE:}}")]

    builders.security("1_OTRA_A")
    assert take(
        market,
        say.mt9x0("900", "I250303000000999", "200,"),
        say.mt9x0("900", cash, "200,01"),
        say.mt9x0("900", cash, "200,", account="contributions"),
        say.mt9x0("900", shares, "1,"),
        say.mt54x("546", shares, 100, security="/MX/1_OTRA_A"),
        say.mt54x("546", shares, 100, theirs="B-1"),
        say.mt54x("546", shares, 60, ":36B::PSTT//UNIT/0,", ":36B::RSTT//UNIT/10,"),
        say.mt548(shares, "IPRC//REJT", 99),
        say.mt9x0("900", cash, "200,", currency="USD"),
    ) == ["set_aside"] * 8 + ["unreadable"]
    assert {standing(row) for row in (cash, shares, refused)} == {("sent", 0, 0)}

    paid = say.mt9x0("900", cash, "200,")
    late = say.mt296(cash, "/ACCP/")
    assert take(market, paid + paid + paid + b"{5:{PDM:}}", late) == ["applied", *["repeated"] * 3]
    assert take(market, say.mt296(refused, "/REJT/AC04")) == ["applied"]
    assert (standing(cash), standing(refused)) == (("confirmed", 20000, 0), ("rejected", 0, 5000))
    assert (refused.reason, market.has("ALFA")) == ("AC04", 30000)
    assert take(market, say.mt9x0("900", refused, "50,")) == ["set_aside"]
    assert Instruction.objects.get(pk=refused.pk).contested == 5000

    # The rejection of the last 40 overtakes both parts of 30, and the first comes again as D9.
    parts = [
        say.mt54x("546", shares, 30, f":36B::RSTT//UNIT/{left},", own=own)
        for own, left in (("D1", 70), ("D9", 70), ("D2", 40))
    ]
    assert take(market, say.mt548(shares, "IPRC//REJT", 40), *parts) == [
        *("set_aside", "applied", "repeated", "applied")
    ]
    assert (standing(shares), market.has("ALFA", ACME)) == (("rejected", 60, 40), 240)
    assert queries.last_heard() == market.stamp.at


@pytest.mark.article("305", "353")
def test_replies_and_credits_in_iso_20022(market, monkeypatch):
    cash, shares, refused = market.pay(200), market.pay(100, ACME), market.pay(50)
    sent = messages_to_send(market.stamp, "iso20022")
    assert [b"FICdtTrf" in content for _name, content in sent] == [True, False, True]
    statuses = say.pacs002((cash, "ACSC"), ("UNKNOWN-1", "RJCT"), (refused, "RJCT"))
    assert take(market, b"<a>%b%b</a>" % (statuses, say.sese024(shares))) == ["set_aside", "applied"]
    assert [standing(row)[0] for row in (cash, shares, refused)] == ["accepted", "accepted", "rejected"]
    entries = say.entry("P0", "200", "DBIT", cash, "PDNG"), say.entry("P1", "200", "DBIT", cash)
    advice = say.camt054(*entries, say.entry("P2", "7.25", "CRDT"))
    halves = say.sese025(shares, 50, 50, 0), say.sese025(shares, 50, 0, 50)
    assert take(market, advice, *halves, say.sese025("NONREF", 5, direction="RECE")) == ["applied"] * 4
    assert take(market, say.header("H") + advice, say.header("H") + halves[0]) == ["repeated"] * 2
    assert (standing(cash), standing(shares)) == (("confirmed", 20000, 0), ("confirmed", 100, 0))
    assert take(market, say.FIN[4], say.mt54x("544", "NONREF", 4)) == ["applied"] * 2
    assert (market.has("ALFA"), market.has("ALFA", ACME)) == (30000 + 725 + 700, 200 + 5 + 4)
    assert [one.kind for one in queries.messages_about("receipt", Receipt.objects.last().pk)] == ["MT544"]

    transfer = OwnTransfer("own_transfer", "MXN", 900, "settlement", "contributions")
    (own,) = write_transfers(market.stamp, [transfer])
    legs = (
        say.mt9x0("910", own, "9,", own="L1", account="contributions"),
        say.mt9x0("900", own, "9,", own="L2"),
    )
    assert take(market, *legs) == ["applied", "repeated"]
    assert (standing(own), Receipt.objects.count()) == (("confirmed", 900, 0), 4)

    monkeypatch.setattr(applying, "apply_page", lambda *_given: 1 / 0)
    assert take(market, say.FIN[7] + say.mt9x0("910", "NONREF", "1,", own="P9")) == ["set_aside", "applied"]


def test_a_cancelled_instruction_is_asked_back_once_and_one_that_does_not_fit_holds_up_no_other(market):
    unfit, cash, shares = market.pay(1), market.pay(200), market.pay(100, ACME)
    Instruction.objects.filter(pk=unfit.pk).update(account="9" * 40)
    assert len(messages_to_send(market.stamp)) == 2
    assert [one.reference for one in queries.needing_a_person()] == [unfit.reference]
    for row in (unfit, cash, shares):
        replies.cancel(market.stamp, row, "A mistake")
    payment, delivery = (content for _name, content in messages_to_send(market.stamp, "iso20022"))
    assert f"<OrgnlInstrId>{cash}<".encode() in payment
    assert f"<SctiesSttlmTxId><TxId>{shares}<".encode() in delivery
    assert messages_to_send(market.stamp) == []
    answers = say.mt548(shares, "IPRC//CAND"), say.mt296(f"C{cash.reference[1:]}", "/REJT/Too late")
    assert take(market, *answers) == ["repeated", "set_aside"]
    assert "will not cancel" in Message.objects.last().reason


def test_a_statement_counts_only_when_whole(market):
    day = market.stamp.day
    lines = [Movement(amount, day, (f"R{amount}",)) for amount in (30000, 25000, -5000)]
    one, two, three = mt950.statement("INDEMXM0", "CCVMMXM0", "B", "settlement", 1, day, 0, lines, 1)
    assert take(market, three, one) == ["waiting"] * 2
    assert take(market, two.replace(b"C250,00", b"C251,00")) == ["set_aside"]
    assert not DepositoryStatement.objects.exists()
    assert take(market, two, one + b"{5:{PDM:}}") == ["applied", "repeated"]
    stored = DepositoryStatement.objects.get()
    assert (stored.balances, len(stored.movements), stored.final) == ({"MXN": 50000}, 3, True)
    assert [one.state for one in queries.messages_about("statement", stored.pk)] == ["applied"] * 3

    held = say.mt535("2/LAST", ("ACME A", 100), ("ISIN MX0000000001", 2)), say.mt535("1/MORE", (ACME, 200))
    cash = (
        say.camt053([("ITBD", "300"), ("CLBD", "500")], say.entry("R2", "200", "CRDT"), page=2),
        say.camt053([("OPBD", "0"), ("ITBD", "300")], say.entry("R1", "300", "CRDT"), last=False),
    )
    assert take(market, *held, *cash, say.semt002(7, "INDA")) == [*["waiting", "applied"] * 2, "applied"]
    assert list(DepositoryStatement.objects.order_by("pk").values_list("balances", "final"))[1:] == [
        ({ACME: 300, "MX0000000001": 2}, True),
        ({"MXN": 50000}, True),
        ({ACME: 7}, False),
    ]


def test_the_feed_the_pages_and_who_sees_them(market):
    market.add("BETA", margin=1)
    cash = market.pay(200)
    ((_name, sent),) = messages_to_send(market.stamp)
    early = say.mt9x0("900", f"{cash.reference[:-1]}{cash.pk + 1}", "10,", own="P2")
    content = b"$".join([paid := say.mt9x0("900", cash, "200,"), early, b"<script>\xff\x00x"])
    feed = api(builders.user("indeval", "depository"))
    answer = feed.post(
        "/api/v1/feeds/messages/", {"file": SimpleUploadedFile("a", content)}, format="multipart"
    ).json()["result"]
    assert [one["state"] for one in answer["messages"]] == ["applied", "set_aside", "unreadable"]
    assert (answer["applied"], answer["set_aside"], answer["unreadable"]) == (1, 1, 1)
    applied, aside, broken = (f"/depository/messages/{one['folio']}/" for one in answer["messages"])

    def listed(user, **query):
        rows = api(user).get("/api/v1/depository/messages/", query).json()["results"]
        return [row["kind"] for row in rows]

    ana = builders.user("ana", "operations")
    alfa, beta = (builders.user(code.lower(), "viewer", agent=market[code]) for code in ("ALFA", "BETA"))
    assert (listed(alfa), listed(beta, instruction=cash.reference)) == (["MT900", "MT202"], [])
    assert listed(ana, state="attention") == ["", "MT900"]
    assert b"".join(api(alfa).get(f"/api/v1{applied}file/").streaming_content) == paid
    assert queries.messages_about(MessageSubject.Kind.INSTRUCTION, cash)[0].content == sent
    assert [api(who).get(f"/api/v1{path}").status_code for who, path in ((beta, applied), (alfa, aside))] == [
        404
    ] * 2
    assert "&lt;script&gt;" in portal(ana).get(broken).text

    later = market.pay(10)
    assert api(ana).post(f"/api/v1{aside}retry/").json()["result"]["state"] == "applied"
    assert standing(later) == ("confirmed", 1000, 0)
    assert api(ana).post(f"/api/v1{broken}dismiss/", {"reason": "Noise"}).status_code == 200
    assert listed(ana, state="attention") == []
    assert api(ana).post(f"/api/v1{applied}retry/").status_code == 409
