import contextlib
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccvportal.common.refusals import BadRows
from ccvportal.files.reading import read
from ccvportal.files.writing import write_sheet
from ccvportal.imports import tasks
from ccvportal.market.models import LastTrade
from settlement.models import Trade
from tests import builders
from tests.clients import api, portal
from tests.interchange.samples import USUAL, fix, post_file, send
from tests.small_market import Market

HEADER = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price,term"
ROW = "2025-03-03,09:00:00,BMV,1,ACME A,ALFA,BETA,100,10.00,"


def printed(source):
    write_sheet("trades", sheet := read("trades", source), file := io.StringIO())
    return file.getvalue().splitlines(), " ".join(sheet.warnings)


def correction(report, price):
    return fix({1003: "1", 571: report, 487: "2", 31: price}, "FIXT.1.1")


def standing():
    return list(
        Trade.objects.exclude(detour__status="cancelled").order_by("id").values_list("folio", "price")
    )


@pytest.fixture
def market(db):
    made = Market("ALFA", "BETA")
    made.run("09:10")
    return made


@pytest.mark.article("317")
@pytest.mark.parametrize("name", ["asx_fix44_two_sides.fix", "asx_fixt11_two_sides.fix"])
def test_the_published_reports(shared, name):
    (header, row), warnings = printed(shared / "data/fix" / name)
    assert header == HEADER
    assert row.startswith("2022-02-10,")
    assert row.endswith(",ANZ,338-3,338-3,5000,27.00,2")
    assert "2022-02-14" in warnings
    assert ("AUD" in warnings) == ("fixt11" in name)


def test_the_published_garbled_report(shared):
    with pytest.raises(BadRows, match=r"states 941 bytes, and it has 1038; it has no CheckSum"):
        printed(shared / "data/fix/ice_fix44_garbled.fix")


@pytest.mark.parametrize("separator", [b"\x01", b"|", b"^A"])
@pytest.mark.parametrize("between", [b"", b"\r\n", b"\n20250303-15:00:00.123 incoming: "])
def test_a_log_gives_its_reports_and_counts_the_rest(separator, between):
    log = between.join([fix({35: "A"}), fix(), fix({35: "0"}), fix({35: "0"}), fix({571: "2"})])
    lines, warnings = printed(log.replace(b"\x01", separator))
    assert lines == [HEADER, ROW, ROW.replace(",1,", ",2,")]
    assert "3 (35=0: 2, 35=A: 1)" in warnings


def test_raw_data_may_hold_the_separator():
    assert printed(fix({354: "6", 355: b"a\x0154=1"}))[0][1] == ROW


def test_a_line_break_or_a_control_character_in_a_name_is_not_printed():
    assert ",ACME A \ufffd," in printed(fix({65: b"A\n\x1b"}))[0][1]


def test_the_term_skips_a_holiday():
    # Monday 17 March 2025 is Juárez's birthday.
    assert printed(fix({75: "20250314", 64: "20250318"}))[0][1].endswith(",1")


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (fix().replace(b"31=10", b"31=90"), r"row 1: .* CheckSum \(10\) states"),
        (fix() + fix()[:-30], "row 2: .* no CheckSum"),
        (fix() + fix()[5:], "beginning is lost"),
        (fix({31: None}), r"no LastPx \(31\)"),
        (fix({32: "1,000"}), r"LastQty \(32\) cannot be"),
        (fix({32: "1.5"}), "column quantity: .* not a whole number"),
        (fix({64: "20250301"}), "SettlDate"),
        (fix({856: "99"}), "TradeReportType"),
        (fix({555: "2"}), "legs"),
        (fix(sides=[(1, "ALFA")]), "one buying and one selling"),
        (fix({35: "0"}), "no TradeCaptureReport"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(log, cause):
    with pytest.raises(BadRows, match=cause):
        read("trades", log)


@settings(max_examples=150, deadline=None)
@given(
    st.dictionaries(
        st.sampled_from([*USUAL, 15, 63, 64, 150, 354, 355, 487, 572, 1003]),
        st.none() | st.binary(max_size=6) | st.sampled_from(["1", "2", "-", "99991231", "00010101-00:00:00"]),
        max_size=3,
    ).filter(lambda tags: tags.get(35, 1)),
    st.integers(0, 400),
)
def test_any_report_gives_a_row_or_a_refusal(tags, cut):
    for log in (fix(tags), fix(tags)[:cut]):
        with contextlib.suppress(BadRows):
            assert len(printed(log)[0]) in (1, 2)


def test_a_log_with_resends_a_cancellation_and_a_correction_can_be_sent_twice(market):
    cancel = fix({571: "3", 572: "2", 487: "1", 31: None, 32: None, 55: None}, sides=())
    log = b"\n".join(
        [fix(), fix({43: "Y"}), fix({571: "2"}), cancel, fix({571: "4", 572: "1", 487: "2", 31: "11"})]
    )
    assert printed(log)[0][-1].endswith("11.00,,correct,1")
    assert send(market, "trades", log) == (2, 2, 1)
    assert standing() == [(4, 11_000_000)]
    market.run("09:30")
    assert send(market, "trades", log) == (0, 0, 5)
    assert market.report("trades", "folio", "status") == ["1,cancelled", "2,cancelled", "4,registered"]


def test_a_correction_may_go_back_to_earlier_terms_and_its_resend_does_not(market):
    send(market, "trades", fix() + correction("a", "11") + correction("b", "12") + correction("c", "11"))
    assert standing() == [(1, 11_000_000)]
    assert send(market, "trades", correction("b", "12")) == (0, 0, 1)
    assert standing() == [(1, 11_000_000)]


def test_a_cancelled_price_stops_being_the_mark(market):
    send(market, "trades", fix() + fix({571: "2", 31: "1000", 60: "20250303-15:05:00"}))
    send(market, "trades", fix({571: "3", 572: "2", 150: "H"}))
    assert LastTrade.objects.get().price == 10_000_000


def test_a_registered_trade_cannot_be_amended_and_nothing_of_the_log_is_stored(market):
    send(market, "trades", fix())
    market.run("09:30")
    for amendment in (correction("a", "11"), fix({487: "1"})):
        with pytest.raises(BadRows, match=r"row 2, column folio: .* is registered"):
            send(market, "trades", fix({571: "2"}) + amendment)
    assert standing() == [(1, 10_000_000)]


def test_what_is_read_but_cannot_be_cleared(market):
    log = fix({571: "x" * 65}) + fix({15: "AUD"}) + fix({64: "20250308"}) + fix({571: "9", 487: "1"})
    with pytest.raises(BadRows) as refused:
        send(market, "trades", log)
    assert [(one.row, one.column) for one in refused.value.problems] == [
        (1, "folio"),
        (2, "price"),
        (3, "term"),
        (4, "folio"),
    ]


def test_the_exchange_sends_fix_and_its_isin_wins_over_the_symbol(market):
    builders.security("1_OTRA_B", isin="MX01AM050019")
    log = fix({22: "4", 48: "MX01AM050019", 1301: "XMEX", 64: "20250305"}, "FIXT.1.1")
    answer = post_file(api(builders.user("bmv", "exchange")), "feeds/trades/", log)
    assert answer.status_code == 200, answer.content
    trade = Trade.objects.get()
    assert (trade.key, trade.security.key, trade.batch.term) == ("BMV/2025-03-03/1", "1_OTRA_B", 2)


def test_staff_upload_a_log_and_see_its_amendments_first(market, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    user = builders.user("ana", "operations")
    post_file(client := api(user), "uploads/new/", fix() + fix({487: "1"}), kind="trades")
    tasks.sweep()
    assert "cancel" in portal(user).get("/uploads/1/").text
    assert not Trade.objects.exists()
    client.post("/api/v1/uploads/1/confirm/", {})
    tasks.sweep()
    assert market.report("trades", "folio", "status") == ["1,cancelled"]
