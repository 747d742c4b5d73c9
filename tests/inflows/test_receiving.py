"""Advices in the books: each payment counts once, from its value date, and none is lost."""

import io
import zipfile

import pytest

from ccvportal.common.refusals import BadRows
from ccvportal.custody.accounts.own import register_own_account
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.imports.loading import load
from ccvportal.interchange.depository.advices import suspense
from ccvportal.interchange.depository.receipts import try_again
from ccvportal.interchange.models import Receipt
from ccvportal.operations.checks import faults
from tests import builders
from tests.clients import api
from tests.inflows.notifications import advise, credit, notification
from tests.instructions.stage import linked_market
from tests.interchange.samples import entry, send, shares, transfer

AMOUNT = '<Amt Ccy="MXN">{}</Amt>'.format


def held(market):
    return tuple(
        pesos / 100 for pesos in (market.has("ALFA"), market.has("BETA"), market.has("CCV", kind="suspense"))
    )


def rows(content):
    return [(row["sender"], row["amount"]) for row in read("advices", content).records()]


def test_a_batch_gives_each_debtor_its_part_and_nobody_the_rest():
    counted = entry("B", 300, transfer()).replace("<NtryDtls>", "<NtryDtls><Btch><NbOfTxs>2</NbOfTxs></Btch>")
    assert rows(notification(entry("B", 300, transfer(before=AMOUNT(100))))) == [("ALFA", 100), (None, 200)]
    assert rows(notification(counted)) == [(None, 300)]
    assert rows(notification(entry("B", 30, *[transfer(before=AMOUNT(20))] * 2))) == [(None, 30)]
    # The bank took its charges from a single transfer.
    assert rows(notification(entry("B", 95, transfer(before=AMOUNT(100))))) == [("ALFA", 95)]


def test_an_archive_of_notifications_in_any_version_is_read_whole():
    old = notification(credit("Z", 2, "BETA")).replace(b"<Sts><Cd>BOOK</Cd></Sts>", b"<Sts>BOOK</Sts>")
    files = {
        "b.xml": old.replace(b".12", b".02"),
        "a.xml": notification(credit("Y", 1)).decode().encode("utf-16"),
    }

    def zipped():
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return file.getvalue()

    assert rows(zipped()) == [("ALFA", 1), ("BETA", 2)]
    files["c.csv"] = b"reference,amount\nA,1"
    with pytest.raises(BadRows, match="or only XML messages"):
        rows(zipped())


def test_the_shared_samples(db, shared):
    market = linked_market()
    for name in ("no-reference-1", "no-reference-2", "resend-1", "resend-2", "batch-with-one-detail"):
        for _again in range(2):
            send(market, "advices", (shared / f"failing-inputs/{name}.xml").read_bytes())
    assert held(market) == (3100, 0, 200)
    before = market.has("BETA", kind="contributions")
    assert send(market, "advices", (shared / "failing-inputs/bank-download.zip").read_bytes()) == (2, 0, 0)
    assert market.has("BETA", kind="contributions") - before == 200_00


@pytest.mark.article("305")
def test_each_payment_counts_once_and_from_its_value_date(db):
    market = linked_market(depository_link="assumed")
    feed = api(builders.user("indeval", "depository"))
    assert [advise(market, credit("NOTPROVIDED", 10), name=name) for name in ("M1", "M2", "M1")] == [
        (1, 0, 0),
        (1, 0, 0),
        (0, 0, 1),
    ]
    # A copy with no reference may be either, so a person decides.
    copy = notification(credit("", 10), name="M3").replace(
        b"<Acct>", b"<CpyDplctInd>DUPL</CpyDplctInd><Acct>"
    )
    send(market, "advices", copy), send(market, "advices", copy)
    assert held(market) == (20, 0, 10)
    suspense.dismiss_duplicate(market.stamp, Receipt.objects.get(state="suspense"), "The statement has two")
    assert (send(market, "advices", copy), held(market)) == ((0, 0, 1), (20, 0, 0))

    # One reference on two days is two payments, and the later one waits for its day.
    advise(market, credit("R", 100, value="2025-03-03"), credit("R", 100, value="2025-03-04"))
    table = b"reference,sender,amount,value_date\nR,ALFA,100,2025-03-04\n,BETA,1,\n,BETA,1,"
    assert send(market, "advices", table) == (2, 0, 1)
    by_api = {"reference": "R", "agent": "ALFA", "amount": "100.00", "value_date": "2025-03-04"}
    assert "already booked" in feed.post("/api/v1/feeds/advices/", by_api).text
    assert held(market) == (120, 2, 0)
    market.run("2025-03-04 07:59")
    before = market.has("ALFA")
    market.run("2025-03-04 08:00")
    assert market.has("ALFA") - before == 100_00
    assert send(market, "advices", table) == (0, 0, 3)

    # What version 1.0.0 stored has one reference and no dates.
    Receipt.objects.create(
        folio=Receipt.objects.order_by("folio").last().folio + 1,
        reference="OLD",
        at=market.stamp.at,
        sender="QUIEN",
        asset="MXN",
        amount=500,
        state="returned",
    )
    assert advise(market, credit("OLD", 5, "QUIEN")) == (0, 0, 1)
    assert faults() == []


def test_accounts_name_the_sender_and_the_purpose_and_bad_entries_are_kept(db):
    market = linked_market()
    for purpose, number in (("contributions", "0101"), ("reserve", "0102")):
        register_own_account(market.stamp, purpose, number)
    before = market.has("BETA", kind="contributions")
    advise(
        market,
        credit("A", 10, "Casa de Bolsa", account="beta-c"),
        credit("B", 1, account="BETA-C"),
        to="0101",
    )
    advise(market, credit("A", 2), to="0102")
    assert (market.has("BETA", kind="contributions") - before, held(market)) == (10_00, (0, 0, 3))

    unknown = entry("N", 0, transfer(after=shares(40, "1_NUEVA_A")))
    mixed = (credit("U", 5, currency="USD"), unknown, credit("F", "0.001"), credit("G", 7))
    assert [advise(market, *mixed), advise(market, *mixed)] == [(1, 0, 0), (0, 0, 1)]
    table = read(
        "advices", b"reference,sender,amount\nT,ALFA,x\nV,ALFA,1", options=Options(keep_unread_trades=True)
    )
    load(market.stamp, "advices", table)
    kept = dict(Receipt.objects.filter(state="unusable").values_list("reference", "cause"))
    assert (list(kept), "USD" in kept["U"], held(market)[0]) == (["U", "N", "F", "T"], True, 8)
    builders.security("1_NUEVA_A")
    try_again(market.stamp, Receipt.objects.get(reference="N"))
    advise(market, *mixed, credit("U", 5), name="M2")
    assert (market.has("ALFA", "1_NUEVA_A"), held(market)[0]) == (40, 13)
    assert list(Receipt.objects.filter(state="unusable").values_list("reference", flat=True)) == ["F", "T"]
    assert faults() == []
