"""The type of a trade, and the trades that the CCV does not clear."""

from io import BytesIO

import pytest

from ccvportal.common.models import Notice
from ccvportal.common.refusals import BadRows
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.imports.loading import load
from ccvportal.market.models import LastTrade
from settlement.models import Trade
from settlement.positions.for_margin import open_positions
from settlement.positions.forecast import open_obligations
from tests import builders
from tests.clients import api
from tests.small_market import ACME, TUESDAY, Market

CETES = "BI_CETES_250403"
HEADER = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price,term,Tipo operación,amendment"


@pytest.fixture
def market(sound_books):
    made = Market("ALFA", "BETA", securities=(ACME, CETES, "WA_ACM503R_DC001"), longest_term=2)
    builders.security("BI_ABROAD_*", "foreign")
    made.run("09:10")
    return made


def row(folio, kind="", amendment="", *, term="", seller="ALFA", quantity=100, price="10"):
    return f"2025-03-03,09:00,BMV,{folio},{ACME},{seller},BETA,{quantity},{price},{term},{kind},{amendment}"


def sheet_of(*rows):
    options = Options(check_trade_signs=False, keep_unread_trades=True)
    return read("trades", "\n".join([HEADER, *rows]).encode(), options=options)


@pytest.mark.slow
@pytest.mark.article("302", "3023.01", "3017.I")
def test_what_the_ccv_does_not_clear_is_rejected_on_arrival_and_the_rest_registers(market):
    trades = [
        market.trade("ALFA", "BETA", 100, "10", term=2),
        market.trade("ALFA", "BETA", 7, "1", "WA_ACM503R_DC001"),
        market.trade("ALFA", "BETA", 5, "1", "BI_ABROAD_*"),
        market.trade("ALFA", "BETA", 1000, "9.9", CETES, term=30),
        market.trade("ALFA", "BETA", 1000, "9.9", CETES),
        market.trade("ALFA", "BETA", 1000, "50", term=3),
        market.trade("ALFA", "BETA", 1000, "50", trade_type="repo"),
    ]
    assert [market.states(each)[0].ground for each in trades] == [None] * 3 + [
        "security",
        "security",
        "term",
        "type",
    ]
    # Only the first three need margin, settle, or give a mark.
    assert sorted(map(abs, open_positions().ordinary.quantity)) == [5, 5, 7, 7, 100, 100]
    assert sorted(abs(each.shares) for each in open_obligations()) == [5, 5, 7, 7, 100, 100]
    assert sorted(LastTrade.objects.values_list("price", flat=True)) == [1_000_000, 1_000_000, 10_000_000]
    market.run(f"{TUESDAY} 09:30")
    assert market.report("trades", "status") == ["registered"] * 3 + ["rejected"] * 4
    assert sorted(map(abs, open_positions().ordinary.quantity)) == [5, 5, 7, 7, 100, 100]
    told = set(Notice.objects.filter(kind="trades.rejected").values_list("recipient", flat=True))
    assert told == {"ALFA", "BETA", "depository", "operations", "exchange:", "exchange:BMV"}
    listed = api(builders.user("ana", "viewer", agent=market["BETA"])).get("/api/v1/rejected-trades/").json()
    assert sorted(each["rejected_for"] for each in listed["results"]) == [
        "security",
        "security",
        "term",
        "type",
    ]


@pytest.mark.article("3023.01")
def test_a_thirty_day_trade_in_shares_does_not_register_where_no_parameter_was_set(db):
    market = Market("ALFA", "BETA")
    assert market.states(market.trade("ALFA", "BETA", 100, "10", term=30))[0].ground == "term"


@pytest.mark.article("317.II")
def test_the_type_is_read_from_a_file_and_shown_in_the_api(market):
    sheet = sheet_of(row(1, "Contado"), row(2, "BLOQUE"), row(3), row(4, "XY"), row(5, "Préstamo"))
    assert "read as “other”: 1 (rows 5)" in sheet.warnings[-1]
    load(market.stamp, "trades", sheet)
    found = api(builders.user("ana", "viewer", agent=market["BETA"])).get("/api/v1/trades/?sort=folio").json()
    assert [(each["trade_type"], each["status"]) for each in found["results"]] == [
        *((kind, "assigned") for kind in ("regular", "block", None, "other")),
        ("loan", "rejected"),
    ]


@pytest.mark.article("317.II")
def test_a_fix_report_states_its_type_in_tag_828(market):
    def report(folio, kind):
        body = (
            f"35=AE|49=BMV|571={folio}|{kind}55={ACME}|32=100|31=10|75=20250303|60=20250303-15:00:00|552=2|"
            "54=1|453=1|448=BETA|452=1|54=2|453=1|448=ALFA|452=1|"
        ).replace("|", "\x01")
        message = f"8=FIX.4.4\x019={len(body)}\x01{body}"
        return f"{message}10={sum(message.encode()) % 256:03}\x01\n"

    file = BytesIO((report(1, "828=1|") + report(2, "") + report(3, "828=47|")).encode())
    file.name = "trades.fix"
    answer = api(builders.user("bmv", "exchange")).post("/api/v1/feeds/trades/", {"file": file}, "multipart")
    assert answer.status_code == 200, answer.content
    assert [each.type for each in Trade.objects.order_by("folio")] == ["block", None, "repo"]


def test_a_resend_may_add_the_type_but_not_change_it(market):
    load(market.stamp, "trades", sheet_of(row(1), row(2, "block"), row(3)))
    assert load(market.stamp, "trades", sheet_of(row(1, "regular"), row(2))).unchanged == 2
    with pytest.raises(BadRows) as refused:
        load(market.stamp, "trades", sheet_of(row(2, "regular"), row(3, "repo")))
    assert [problem.row for problem in refused.value.problems] == [2, 3]


def test_the_exchange_can_correct_a_trade_that_a_slip_kept_out(market):
    load(market.stamp, "trades", sheet_of(row(1, term=20), row(2, "repo")))
    load(market.stamp, "trades", sheet_of(row(1, "", "correct", term=2), row(2, "regular", "correct")))
    market.run("09:30")
    assert market.report("trades", "folio", "status") == [
        "1,cancelled",
        "1,registered",
        "2,cancelled",
        "2,registered",
    ]


def test_a_refused_file_names_its_unreadable_rows_and_every_other_bad_one(market):
    load(market.stamp, "trades", sheet_of(row(77)))
    sheet = sheet_of(
        row(1),
        row(2, quantity="cien"),
        row(3, seller="NADIE"),
        row(4, price="1O.5"),
        row(5, quantity=0),
        row(77, quantity=5),
        row(1, "", "correct", seller="NADIE"),
        row(1, "", "correct", price="0"),
        row(99, "", "cancel"),
        row(1, "", "cancel"),
        row(3, "", "cancel"),  # Its trade is named already.
    )
    with pytest.raises(BadRows) as refused:
        load(market.stamp, "trades", sheet)
    columns = ["quantity", "seller", "price", "quantity", "folio", "seller", "price", "folio"]
    assert [(each.row, each.column) for each in refused.value.problems] == list(enumerate(columns, 3))
    assert Trade.objects.count() == 1
