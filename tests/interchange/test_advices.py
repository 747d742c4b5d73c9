import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.files import limits
from ccvportal.files.reading import read
from ccvportal.interchange.depository.advices.suspense import assign_advice, return_advice
from ccvportal.interchange.models import Receipt
from guarantees.collateral.deposits import announce_deposit, book_advice
from settlement.cycles.early_deliveries import deliver_early
from tests import builders
from tests.clients import api
from tests.interchange.samples import camt, entry, post_file, send, shares, transfer
from tests.small_market import ACME, Market

BATCH = [transfer(code, f'<Amt Ccy="MXN">{pesos}</Amt>') for code, pesos in (("ALFA", 10), ("BETA", 20))]
MARGIN = "<Purp><Cd>MARG</Cd></Purp><RmtInf><Ustrd>llamada 7</Ustrd></RmtInf>"
EVERYTHING = camt(
    entry("A", "1234.500", transfer(after=MARGIN)),
    entry("B", 30, *BATCH),
    entry("", 0, transfer(after=shares(100))),
    entry("D", 5, direction="DBIT"),
    entry("E", 5, status="PDNG"),
    entry("F", 5, direction="DBIT", reversal="true"),
    entry("G", 5, reversal="true"),
)


@pytest.fixture
def market(db):
    made = Market("ALFA", "BETA", margin=1000)
    made.run("09:00")
    return made


def test_the_samples_are_real_notifications(shared):
    etree.XMLSchema(file=shared / "data/iso20022/camt.054.001.12.xsd").assertValid(
        etree.fromstring(EVERYTHING)
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_booked_credits_are_read_and_the_rest_counted(encoding):
    sheet = read("advices", EVERYTHING.decode().encode(encoding))
    names = ("reference", "sender", "account", "asset", "amount", "detail")
    assert [tuple(record[name] for name in names) for record in sheet.records()] == [
        ("A", "ALFA", "contributions", "MXN", 1234.5, "llamada 7"),
        ("B/1", "ALFA", None, "MXN", 10, None),
        ("B/2", "BETA", None, "MXN", 20, None),
        ("M1/3", "ALFA", None, ACME, 100, None),
        ("G", None, None, "MXN", 5, None),
    ]
    assert [warning.split(": ")[1][:10] for warning in sheet.warnings] == [
        "1 (rows 4)",
        "1 (rows 5)",
        "1 (rows 6)",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY x "ALFA">]>' + camt(entry("A", 1, transfer("&x;"))), "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY x "1">]><a b="&x;"/>'.encode("utf-16"), "DOCTYPE"),
        (camt(entry("A", 1, transfer("&x;"))), "not well formed"),
        (b"<a>" * 51 + b"</a>" * 51, "limit of 50 levels"),
        (b"<a>" * 50 + b"</a>" * 50, "not a camt.054"),
        (b"<a>" + b" " * limits.XML_BYTES, "limit of 20 MB"),
        (EVERYTHING[:-9], "not well formed"),
        (camt(entry("A", 1, currency="USD")), "row 1: .*USD"),
        (camt(entry("A", "1,5")), "not an amount"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(content, cause):
    with pytest.raises(BadRows, match=cause):
        read("advices", content)


def test_a_row_of_totals_is_no_advice():
    sheet = read("advices", b"reference,sender,amount\nTOTAL-1,ALFA,5\nB,BETA,6\nGran total,,11")
    assert (sheet.columns["reference"], "rows 4" in sheet.warnings[0]) == (["TOTAL-1", "B"], True)


def test_a_wide_tree_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "XML_NODES", 10)
    with pytest.raises(BadRows, match="limit of 10 elements"):
        read("advices", EVERYTHING)


@settings(max_examples=150, deadline=None)
@given(st.integers(1, len(EVERYTHING)), st.integers(0, 30), st.binary(max_size=4))
def test_a_damaged_notification_gives_rows_or_a_refusal(place, lost, noise):
    with contextlib.suppress(BadRows):
        assert len(read("advices", EVERYTHING[:place] + noise + EVERYTHING[place + lost :])) <= 7


@pytest.mark.article("305")
def test_each_advice_finds_its_account_and_counts_once(market):
    announced = announce_deposit(market.stamp, market["BETA"], "clearing_fund", "MXN", 2000)
    deliver_early(market.stamp, sale := market.trade("ALFA", "BETA", 100, "10"))
    assert send(market, "advices", EVERYTHING) == (5, 0, 0)
    assert send(market, "advices", EVERYTHING) == (0, 0, 5)
    announced.refresh_from_db()
    assert announced.state == "confirmed"
    assert market.states(sale)[0].early == "linked"
    assert market.has("ALFA", kind="contributions") == 100_000 + 123_450
    assert (market.has("ALFA"), market.has("BETA"), market.has("BETA", kind="clearing_fund")) == (
        1000,
        0,
        2000,
    )
    assert (market.has("ALFA", ACME, "early_delivery"), market.has("CCV", kind="suspense")) == (100, 500)


def test_a_reference_counts_once_whichever_way_it_came(market):
    book_advice(market.stamp, market["ALFA"], "MXN", 500, "A")
    table = "Referencia;Remitente;Importe\nA;ALFA;5,00\nB;alfa;1.000,50"
    assert send(market, "advices", table.encode()) == (1, 0, 1)
    assert market.has("ALFA") == 100_050
    assert send(market, "advices", camt(entry("B", "1000.50"), entry("A", 5))) == (0, 0, 2)
    # Another sender's B is another payment. ALFA's B with other figures waits, and holds up nothing.
    assert send(market, "advices", camt(entry("C", 1), entry("B", 7), entry("B", 9, transfer("BETA")))) == (
        3,
        0,
        0,
    )
    assert (market.has("ALFA"), market.has("BETA"), market.has("CCV", kind="suspense")) == (100_150, 900, 700)


def test_what_a_fund_does_not_accept_waits_and_can_be_returned_once(market):
    send(market, "advices", b"reference,sender,account,asset,amount\nA,ALFA,contributions,ACMEA,40")
    row = Receipt.objects.get()
    assert (row.state, market.has("CCV", ACME, "suspense")) == ("suspense", 40)
    assert ACME in row.cause
    return_advice(market.stamp, row, "Not eligible")
    assert (market.has("CCV", ACME, "suspense"), market.has("CCV", ACME, "outside")) == (0, 0)
    with pytest.raises(Refusal, match="no longer in suspense"):
        assign_advice(market.stamp, row, market["ALFA"], "", "Too late")


@pytest.mark.article("406")
def test_an_unknown_sender_waits_for_two_people(market):
    depository = api(builders.user("indeval", "depository"))
    ana, beto = (api(builders.user(name, "operations")) for name in ("ana", "beto"))
    advice = camt(entry("A", 70, transfer("QUIEN")))
    assert "wait in suspense: 1" in post_file(depository, "feeds/advices/file/", advice).text
    (waiting,) = ana.get("/api/v1/suspense/").json()["results"]
    asked = ana.post(
        f"/api/v1/receipts/{waiting['folio']}/assign/", {"agent": "BETA", "reason": "Its voucher"}
    )
    assert (asked.status_code, market.has("BETA")) == (202, 0)
    assert beto.post(f"/api/v1/approvals/{asked.json()['approval']}/approve/").status_code == 200
    assert post_file(depository, "feeds/advices/file/", advice).status_code == 200
    assert (market.has("BETA"), market.has("CCV", kind="suspense")) == (7000, 0)
    assert (
        api(builders.user("caro", "operator", agent=market["BETA"])).get("/api/v1/suspense/").status_code
        == 403
    )
