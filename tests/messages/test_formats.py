import io
import os
import random
import zipfile
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import mt940
import pytest
from lxml import etree

from ccvportal.interchange.formats import incoming
from ccvportal.interchange.formats.incoming import read_file
from ccvportal.interchange.formats.iso15022 import fin, mt950, text
from ccvportal.interchange.formats.iso15022 import orders as mt_orders
from ccvportal.interchange.formats.iso20022 import orders as xml_orders
from ccvportal.interchange.formats.values import PESOS, Asset, Link, Movement, Order, Outcome
from tests.messages import samples
from tests.messages.invariants import check_reading
from tests.messages.samples import FIN, REFERENCE, XML

DAY, AT = date(2025, 3, 3), datetime(2025, 3, 3, 15, tzinfo=UTC)
LINK = Link("CCVMMXM0", "INDEMXM0")
HOSTILE = "Peñoles & <Hijos>\r\n-}{5:\n:32A:250303MXN9,\x0b" + " -x" * 80
SHARES = Order(REFERENCE, "sweep", "1_PE&OLES_*", 1200, "early_delivery", "A-1", DAY, AT, "", "ALFA", HOSTILE)
CASH = replace(SHARES, asset="MXN", amount=123450)


def only(content):
    (reading,) = read_file(content)
    assert not reading.fault
    (item,) = reading.items
    return item


def zipped(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_an_instruction_says_its_figures_and_no_name_breaks_out_of_its_field():
    kind, content = mt_orders.instruction(CASH, LINK)
    assert content.startswith(
        b"{1:F01CCVMMXM0AXXX0000000000}{2:I202INDEMXM0XXXXN}{4:\r\n:20:I250303000000001\r\n"
        b":21:I250303000000001\r\n:32A:250303MXN1234,50\r\n:53B:/early??6Ddelivery\r\n:58D:/A-1\r\n"
        b"ALFA Penoles"
    )
    body = fin.parse(content).body
    assert (kind, [one.tag for one in body.fields]) == ("MT202", ["20", "21", "32A", "53B", "58D"])
    assert max(map(len, lines := body.value("58D").split("\n"))) <= 35
    assert len(lines) == 5
    assert mt_orders.instruction(CASH, LINK, possible_duplicate=True)[1] == content + b"{5:{PDE:}}"
    for key in ("1_PE&OLES_*", "1_" + "X" * 24 + "-----Ñ_Ж"):
        body = fin.parse(mt_orders.instruction(replace(SHARES, asset=key), LINK)[1]).body
        assert text.read_security(body.first("TRADDET").value("35B")).names[0] == key
        assert body.first("FIAC").value("36B", "SETT") == "UNIT/1200,"
    cancellation = fin.parse(mt_orders.cancellation(SHARES, LINK)[1]).body
    assert cancellation.first("GENL").value("23G") == "CANC"
    assert cancellation.first("LINK").value("20C", "PREV") == REFERENCE
    for unfit in (replace(CASH, account="1" * 35), replace(CASH, amount=10**14 + 1)):
        with pytest.raises(ValueError, match="does not fit"):
            mt_orders.instruction(unfit, LINK)


def test_what_we_write_and_the_samples_are_valid_under_their_schemas(shared):
    orders = [SHARES, CASH, replace(SHARES, asset="1_" + "X" * 38, isin="MX01AM050019", kind="loan_return")]
    orders += [replace(one, party="", party_name=name) for one in orders[:2] for name in ("", "Titular")]
    written = [etree.fromstring(xml_orders.instruction(one, LINK, AT, True)[1]) for one in orders]
    parts = [*(part for envelope in written for part in envelope), *map(etree.fromstring, XML)]
    names = [etree.QName(part).namespace.rpartition(":")[2] for part in parts]
    schemas = {name: etree.XMLSchema(file=shared / f"data/iso20022/{name}.xsd") for name in set(names)}
    for name, part in zip(names, parts, strict=True):
        schemas[name].assertValid(part)
    assert written[0].findtext("{*}AppHdr/{*}PssblDplct") == "true"
    assert written[1].findtext(".//{*}IntrBkSttlmAmt") == "1234.50"


def test_another_program_reads_our_mt950_with_the_same_figures():
    amounts = [150_000_075, -1, -250_000_000, 99_999_999_999_999, -30_000]
    lines = [Movement(amount, DAY, (f"I{n}", f"D{n}"), "Pago: 1\n:62F:C") for n, amount in enumerate(amounts)]
    lines[3] = lines[3]._replace(amount=99_999_900_000_000, references=())
    pages = mt950.statement(*LINK, "B1", "0123", 7, DAY, 1_000, lines, lines_a_page=3)
    first, second = (mt940.parse(page.decode()) for page in pages)
    read = [line.data for page in (first, second) for line in page]
    assert [line["amount"].amount for line in read] == [Decimal(line.amount) / 100 for line in lines]
    assert [line["customer_reference"] for line in read] == ["I0", "I1", "I2", "NONREF", "I4"]
    assert first.data["final_opening_balance"].amount.amount == Decimal("10.00")
    assert first.data["intermediate_closing_balance"].amount.amount == Decimal("-999989.26")
    assert second.data["final_closing_balance"].amount.amount == Decimal("999997999710.74")
    ours = [only(page) for page in pages]
    assert [(page.page, page.last, page.balances[0][1]) for page in ours] == [
        (1, False, -99_998_926),
        (2, True, 99_999_799_971_074),
    ]


def test_the_public_samples(shared):
    holdings, cash, misnested, instruction = (
        (shared / f"data/iso15022/mt{kind}.fin").read_bytes() for kind in (535, 950, 541, 543)
    )
    page = only(holdings)
    assert (page.account, page.day, page.balances, page.last) == ("ABC", date(2007, 3, 27), (), True)
    assert "USD" in read_file(cash)[0].fault
    page = only(cash.replace(b"USD", b"MXN"))
    assert (page.account, page.opening, page.last) == ("12345678", 0, False)
    assert [(line.amount, line.references) for line in page.movements] == [(11_545_492, ())]
    assert "TRADFOO" in read_file(misnested)[0].fault
    assert fin.parse(instruction).body.first("TRADDET").value("35B") == "ISIN US1234567890\nAAAA BBBBBB"
    assert "MT543" in read_file(instruction)[0].fault


def test_what_each_mt_says():
    status, part, receipt, debit, credit, answer, holdings, cash, noon = map(only, FIN)
    assert (status.outcome, status.reason) == (Outcome.REJECTED, "SAFE The account is closed")
    assert (part.references, part.figures.amount, part.previously, part.remaining) == (
        (REFERENCE,),
        60,
        0,
        40,
    )
    assert (receipt.asset, receipt.names) == (Asset("MX01AM050019", ("1_ACME_A",)), ("ALFA",))
    assert (debit.identity, debit.figures.asset, debit.figures.amount) == ("P1", PESOS, 123450)
    assert (credit.amount, credit.sender_account, credit.detail, credit.day) == (700, "A-1", "DEP-1", DAY)
    assert [one.value for one in credit.references] == ["P1"]
    assert (answer.outcome, answer.reason) == (Outcome.REJECTED, "AC04 closed")
    assert [(str(asset), held) for asset, held in holdings.balances] == [
        ("MX01AM050019", 9),
        ("1_PE&OLES_*", -3),
    ]
    assert [(line.amount, line.references) for line in cash.movements] == [
        (-3050, (REFERENCE, "P1")),
        (1000, ()),
    ]
    assert (cash.final, noon.final, noon.at) == (True, False, datetime(2025, 3, 3, 18, tzinfo=UTC))
    assert only(samples.mt548(REFERENCE, "CPRC//REJT")).outcome == Outcome.CANCELLATION_DENIED
    assert only(samples.mt548(REFERENCE, "IPRC/INDV/REJT")).outcome == Outcome.NOTED
    assert "A person must read" in only(samples.mt296(REFERENCE, "NOT REJT AFTER ALL")).reason
    assert not only(samples.mt535("1/ONLY", frequency="INDA")).final


def test_a_file_says_the_same_however_it_is_packed():
    def said(content):
        return [(one.kind, one.items, one.fault) for one in read_file(content)]

    expected = [line for one in FIN for line in said(one)]
    for packed in (
        b"".join(FIN),
        b"\r\n$\r\n".join(FIN) + b"$",
        b"\xef\xbb\xbf" + b"\n\n".join(FIN).replace(b"\r\n", b" \n"),
        b"".join(b"\x01%b\x03   " % one for one in FIN),
        zipped(one=b"".join(FIN[:4]), other=b"".join(FIN[4:])),
    ):
        assert said(packed) == expected
    assert [one.raw for one in read_file(b"$".join(FIN))] == FIN
    assert said("\n".join([*samples.STATEMENT, "-"]).encode()) == said(FIN[7])
    expected, declaration = [line for one in XML for line in said(one)], b'<?xml version="1.0"?>\n'
    older = b"<a>%b</a>" % b"".join(XML).replace(b".001.1", b".001.0").replace(
        b"<Qty><Qty><Qty>", b"<Qty><Qty>"
    )
    for packed in (
        b"<Envelope>%b</Envelope>" % b"".join(XML),
        b"\n".join(declaration + one for one in XML),
        (b"<a>%b</a>" % b"".join(XML)).decode().encode("utf-16"),
        older.replace(b"</Qty></Qty></Qty>", b"</Qty></Qty>"),
    ):
        assert said(packed) == expected
    assert only(samples.header("H", "<PssblDplct>true</PssblDplct>") + XML[2]).possible_duplicate


def test_one_bad_message_holds_up_no_other():
    bad = [FIN[1][:150], FIN[3].replace(b"1234,5", b"1.234"), FIN[3].replace(b"1234,5", b"1,234"), b"hello"]
    bad += [FIN[3].replace(b":25:", b":32A:250303MXN1,\r\n:25:"), FIN[3].replace(b"250303MXN", b"250230MXN")]
    readings = read_file(b"".join(FIN[0] + one for one in bad) + FIN[0])
    assert [one.raw for one in readings if one.fault] == [one.strip() for one in bad]
    assert sum(bool(one.items) for one in readings) == 7


def test_a_file_that_is_cut_anywhere_is_known_to_be_cut():
    declared = b'<?xml version="1.0" encoding="UTF-8"?>\n'
    prologues = (samples.header("H"), declared, b"\xef\xbb\xbf" + declared + b"<!-- Sent at noon -->\n")
    assert read_file(declared + XML[0] + declared)[-1].truncated
    for whole in (FIN[3], *(prologue + XML[0] for prologue in prologues), zipped(one=FIN[0])):
        for length in range(len(whole)):
            cut = whole[:length]
            assert read_file(cut)[-1].truncated or cut.endswith(b"\r\n-}"), cut
    assert read_file(b"")[0].truncated
    assert not read_file(XML[0].replace(b"</TxId>", b"</Other>"))[0].truncated


def test_what_is_past_a_limit_is_refused(monkeypatch):
    def fault(content):
        (reading,) = read_file(content)
        assert not reading.truncated
        return reading.fault

    assert "DOCTYPE" in fault(b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    assert "50 levels" in fault(b"<a>" * 60)
    assert "10 levels" in fault(samples.mt("548", *[":16R:GENL"] * 11))
    assert "10,000 messages" in fault(b"{1:" * 10_001)
    assert "1 MB" in fault(samples.mt("950", ":20:" + "x" * 2**20))
    assert "only changes" in fault(samples.semt002(1, update="DELT"))
    monkeypatch.setattr(incoming, "MOST_BYTES", 2**20)
    assert "1 MB" in fault(zipped(bomb=b" " * (2**20 + 1)))
    assert len(read_file(b"x" * (2**20 + 1))[0].raw) == incoming.HEAD_BYTES


@pytest.mark.seeded
@pytest.mark.parametrize("seed", range(int(os.environ.get("CCV_TEST_SEEDS", 1))))
def test_no_damage_to_a_message_makes_the_reader_fail(seed):
    chance, outcomes = random.Random(seed), set()
    for _ in range(1500):
        content = bytearray(chance.choice([*FIN, *FIN, *XML, zipped(one=FIN[0])]))
        for _ in range(chance.randint(1, 3)):
            other, start = chance.choice(FIN + XML), chance.randrange(len(content) + 1)
            piece = other[(at := chance.randrange(len(other))) : at + chance.choice([1, 4, 30])]
            content[start : start + chance.choice([0, 1, 9])] = chance.choice(
                [piece, b"", chance.randbytes(1)]
            )
        outcomes |= {bool(one.fault) for one in check_reading(bytes(content))}
    assert outcomes == {True, False}
