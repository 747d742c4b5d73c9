"""What FIX reports mean, to the reader and to the books."""

import io

import pytest

from ccvportal.files.fix_reports import read_report
from ccvportal.files.reading import read
from ccvportal.files.writing import write_sheet
from ccvportal.interchange.models import KeptReport
from settlement.models import Trade
from tests.feeds.messages import BOLT, BUYS, SELLS, cancel, feed, fill, half, standing
from tests.interchange.samples import fix, send

HEADER = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price"


def printed(source):
    write_sheet("trades", read("trades", source), file := io.StringIO())
    return [line.split(",", 3)[3] for line in file.getvalue().splitlines()[1:]]


def states():
    return list(KeptReport.objects.order_by("pk").values_list("state", flat=True))


@pytest.mark.article("317")
def test_each_code_means_what_the_standard_says():
    meanings = {
        939: {"new": "0 3 9 10", "cancel": "2 7", "ignore": "1 4 5 6 8 11", "unknown": "12 X"},
        487: {"new": "0 3 N 00", "cancel": "1 4 5 C", "correct": "2 R", "unknown": "6"},
        856: {
            "new": "0 2",
            "cancel": "6 7",
            "correct": "4 5",
            "ignore": "1 3 8 9 10 11 12 13 14 15 16 17 18",
        },
        150: {"new": "F 0 K", "cancel": "H 4", "correct": "G 5", "ignore": "8 6 A E I J", "unknown": "Z"},
    }
    for tag, actions in meanings.items():
        for action, values in actions.items():
            assert {read_report(fix({tag: value})).action for value in values.split()} == {action}, tag
    # A rejected or merely alleged cancellation cancels nothing.
    assert {read_report(fix({487: "1", **more})).action for more in ({939: "1"}, {856: "14"})} == {"ignore"}
    of_orders = {"new": "F 1 2", "cancel": "H", "correct": "G", "ignore": "0 3 4 5 8 C D I"}
    for action, values in of_orders.items():
        assert {read_report(fill(SELLS, {17: "1", 150: each})).action for each in values.split()} == {action}
    assert [read_report(fix({423: kind})).code for kind in "1239"] == ["price_type", "", *["price_type"] * 2]


def test_the_reader_gives_one_row_for_each_trade():
    log = [
        fix({571: "1", 939: "1"}),
        fix({571: "2", 880: "M-7"}),
        fix({571: "3", 880: "M-7"}),
        half(BUYS, {571: "R1", 17: "8"}),
        fill(SELLS, {17: "9"}, (382, 1), (375, "BETA")),
        half(SELLS, {571: "R2", 17: "8"}),
        cancel({571: "4", 572: "3"}),
    ]
    terms = "ACME A,ALFA,BETA,100,10.00,,,"
    assert printed(b"\n".join(log)) == [f"M-7,{terms}", f"8,{terms}", f"9,{terms}", "M-7,ACME A,,,,,,cancel,"]


@pytest.mark.shared
def test_the_samples_that_were_once_misread(shared, market):
    folder, terms = shared / "failing-inputs", "ALFA,BETA,100,10.00,"
    assert printed(folder / "rejected-report.fix") == []
    assert printed(folder / "same-match-twice.fix") == [f"9001,ACME A,{terms}"]
    assert printed(folder / "one-side-and-contra-firm.fix") == [f"1,ACME A,{terms}"]
    assert printed(folder / "two-one-sided-reports.fix") == ["7001,1_ACME_A,ALFA,BETA,100,30.76,"]
    assert feed(market, *(folder / "cancel-other-security.fix").read_bytes().splitlines()) == [
        "booked",
        "other_security",
    ]


@pytest.mark.article("316")
def test_halves_and_members_own_reports_make_one_trade_in_any_order(market):
    sold, bought = (
        half(SELLS, {571: "a", 880: "1"}),
        half(BUYS, {571: "b", 880: "1", 60: "20250303-15:00:01"}),
    )
    assert feed(market, bought, bought) == ["unmatched_half"] * 2
    assert feed(market, sold) == ["booked"]
    assert feed(market, bought, sold, fix({571: "c", 880: "1"})) == ["repeated"] * 3
    trade = Trade.objects.get()
    assert (trade.seller.agent.code, trade.buyer.agent.code, str(trade.time)) == ("ALFA", "BETA", "09:00:00")
    # Each member's fill has its own execution id and its own trade id.
    assert feed(
        market,
        fill(SELLS, {17: "s2", 880: "2", 1003: "21"}, (375, "BETA")),
        fill(BUYS, {17: "b2", 880: "2", 1003: "22"}, (448, "ALFA"), (452, 17)),
        fill(SELLS, {17: "s3", 880: "3", 1003: "31"}),
        fill(BUYS, {17: "b3", 880: "3", 1003: "32"}),
        fill(BUYS, {17: "order", 150: "0"}),
    ) == ["booked", "repeated", "booked", "booked", "not_a_trade"]
    # Halves that disagree are both set aside, until one is sent again and is right.
    assert feed(market, half(SELLS, {880: "4"}), half(BUYS, {880: "4", 31: "11"})) == ["halves_differ"] * 2
    assert feed(market, half(BUYS, {880: "4"})) == ["booked"]
    assert states() == ["booked", "booked", "replaced"]
    # One match may fill several trades, even with the same terms.
    assert feed(market, fix({880: "5", 1003: "51"}), fix({880: "5", 1003: "52"})) == ["booked"] * 2
    assert [key for key, *_terms in standing()] == ["1", "21", "3", "4", "51", "52"]
    # A correction needs both halves too, and either member's cancellation is enough.
    halves = [
        fill(side, {17: f"c{side[0]}", 19: ref, 150: "G", 31: "12"})
        for side, ref in ((SELLS, "s3"), (BUYS, "b3"))
    ]
    assert [feed(market, each) for each in (*halves, *halves)] == [
        ["unmatched_half"],
        ["booked"],
        *[["repeated"]] * 2,
    ]
    assert feed(market, *(fill(BUYS, {17: "x", 19: ref, 150: "H"}) for ref in ("b2", "s2"))) == [
        "booked",
        "repeated",
    ]
    assert standing() == [(key, 100, 1000) for key in ("1", "4", "51", "52")] + [("3", 100, 1200)]


@pytest.mark.article("316")
def test_an_amendment_finds_its_trade_by_any_link_and_only_in_its_security(market):
    def trade(n):
        return fix({1003: f"{n}", 880: f"M{n}", 17: f"E{n}", 571: f"{n + 1}"})

    feed(market, *map(trade, range(1, 9)))
    links = [{1126: "1"}, {572: "3"}, {19: "E3"}, {880: "M4"}, {1003: "5"}]
    assert feed(market, *(cancel({571: f"c{n}", **link}) for n, link in enumerate(links))) == ["booked"] * 5
    assert feed(
        market,
        cancel({571: "d", 880: "M6", **BOLT}),
        fix({571: "e", 880: "M6", 487: "2", **BOLT}),
        cancel({571: "f", 880: "M6", 572: "8"}),
        cancel({571: "g", 880: "M6", 55: "NUEVA"}),
    ) == ["other_security", "other_security", "ambiguous_folio", "other_security"]
    # The cancellation of a correction, the correction, and then the trade itself.
    early = [cancel({571: "i", 572: "h"}), fix({571: "h", 572: "10", 487: "2", 31: "11"})]
    assert feed(market, *early) == ["unknown_trade"] * 2
    assert feed(market, trade(9)) == ["booked"]
    assert feed(market, trade(9), *early) == ["repeated"] * 3
    assert [key for key, *_terms in standing()] == ["6", "7", "8"]


def test_a_report_that_1_0_0_stored_under_its_own_id_is_still_known(market):
    rows = [f"2025-03-03,09:00:00,BMV,{folio},1_ACME_A,ALFA,BETA,100,10" for folio in (101, 102, 103, 104)]
    send(market, "trades", "\n".join([HEADER, *rows]).encode())
    assert feed(
        market,
        fix({571: "101", 880: "9001"}),
        fix({571: "201", 880: "9001"}),
        cancel({571: "202", 572: "102", 880: "9002"}),
        cancel({571: "103", 880: "9003"}),
        fix({571: "203", 572: "104", 880: "9004", 487: "2", 31: "11"}),
        # This one's own id is the folio of a trade whose ids are known, so it is another trade.
        fix({571: "301", 880: "302"}),
        fix({571: "302", 880: "303"}),
    ) == ["repeated", "repeated", *["booked"] * 5]
    assert standing() == [("101", 100, 1000), ("302", 100, 1000), ("303", 100, 1000), ("104", 100, 1100)]
