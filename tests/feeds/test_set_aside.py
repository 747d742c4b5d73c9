"""A feed books what is good, and keeps the rest until it is resent, mended, retried or dismissed."""

import pytest
from django.conf import settings
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common.models import Notice
from ccvportal.common.refusals import BadRows
from ccvportal.interchange.models import KeptReport
from ccvportal.market.models import Security
from ccvportal.market.securities import save_securities
from tests import builders
from tests.api_rows import approve
from tests.clients import api, portal
from tests.feeds.messages import BUYS, SELLS, cancel, client_of, feed, half, standing
from tests.interchange.samples import fix, post_file, send

HEADER = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price"
NOBODY = ((2, "NADIE"), BUYS)


def table(*rows):
    return "\n".join([HEADER, *(f"2025-03-03,09:00:00,{row}" for row in rows)]).encode()


def kept():
    return list(KeptReport.objects.order_by("pk").values_list("code", "state"))


@pytest.fixture
def bmv(market):
    return client_of("BMV")


@pytest.mark.article("316")
def test_a_partial_post_books_the_good_rows_and_staff_deal_with_the_rest(market, bmv):
    sent = table(
        "BMV,1,1_ACME_A,ALFA,BETA,100,10",
        "BMV,2,1_ACME_A,NADIE,BETA,100,10",
        "BMV,3,1_ACME_A,ALFA,BETA,cien,10",
        "BMV,4,NUEVA A,ALFA,BETA,100,10",
        "BIVA,5,1_ACME_A,ALFA,BETA,100,10",
        "BMV,1,1_ACME_A,ALFA,BETA,100,11",
    )
    assert post_file(bmv, "feeds/trades/", sent).status_code >= 400
    assert (standing(), kept()) == ([], [])
    answer = post_file(bmv, "feeds/trades/?partial=true", sent).json()["result"]
    assert [answer[name] for name in ("new", "waiting", "set_aside")] == [1, 1, 4]
    codes = ["bad_agent", "bad_report", "unknown_security", "other_exchange", "folio_taken"]
    assert [(each["row"], each["code"]) for each in answer["rows"]] == list(enumerate(codes, 3))
    again = post_file(bmv, "feeds/trades/", sent, partial="true").json()["result"]
    assert (again["unchanged"], again["rows"], len(kept())) == (1, answer["rows"], 5)
    assert Notice.objects.filter(kind="feed.set_aside", recipient="operations").count() == 5

    numbers = [str(each["number"]) for each in answer["rows"]]
    own = bmv.get("/api/v1/feeds/set-aside/?sort=number").json()["results"]
    assert own[1]["original"] == "2025-03-03,09:00:00,BMV,3,1_ACME_A,ALFA,BETA,cien,10"
    biva = client_of("BIVA")
    assert biva.get("/api/v1/feeds/set-aside/?exchange=BMV").json()["results"] == []
    assert biva.get(f"/api/v1/feeds/set-aside/{numbers[0]}/").status_code == 404

    # A good resend resolves one, even in a whole file, and the listing loads another by itself.
    assert (
        post_file(bmv, "feeds/trades/", table("BMV,2,1_ACME_A,ALFA,BETA,100,10")).json()["result"]["new"] == 1
    )
    save_securities(market.stamp, [Security(key="1_NUEVA_A", market="domestic")])
    ana = builders.user("ana", "operations")
    mend = f"/api/v1/feeds/set-aside/{numbers[1]}/mend/"
    assert api(ana).post(mend, {"reason": "Llamada"}).json()["code"] == "incomplete_report"
    assert (
        api(ana).post(mend, {"reason": "Llamada", "quantity": 5, "buyer": "X"}).json()["code"] == "bad_agent"
    )
    asked = api(ana).post(mend, {"reason": "Llamada", "quantity": 300}).json()
    assert len(standing()) == 3
    assert "BMV/2025-03-03/3" in approve(asked)["message"]
    assert standing() == [("1", 100, 1000), ("2", 100, 1000), ("4", 100, 1000), ("3", 300, 1000)]
    chosen = {"selection": numbers[3:], "reason": "No es nuestra"}
    assert (
        api(ana).post("/api/v1/feeds/set-aside/retry/", {"selection": numbers[3:]}).json()["result"]["open"]
        == 2
    )
    for path in ("feeds/", "feeds/set-aside/", "feeds/gaps/", f"feeds/set-aside/{numbers[4]}/mend/"):
        assert portal(ana).get(f"/{path}").status_code == 200
    assert api(ana).post("/api/v1/feeds/set-aside/dismiss/", chosen).status_code == 200
    assert [state for _code, state in kept()] == ["replaced", "booked", "booked", "dismissed", "dismissed"]
    last = post_file(bmv, "feeds/trades/?partial=true", sent).json()["result"]
    assert [last[name] for name in ("new", "unchanged", "ignored", "rows")] == [0, 3, 3, []]


def test_one_bad_report_never_holds_up_another(market, bmv):
    feed(market, fix())
    market.run("09:30")
    late = [cancel({571: "2", 572: "1"}), fix({571: "3"})]
    with pytest.raises(BadRows, match="is registered"):
        send(market, "trades", b"".join(late))
    assert feed(market, *late) == ["already_registered", "booked"]
    bad = [
        fix({571: "4"}).replace(b"31=10", b"31=90"),
        fix({571: "5", 423: "1"}),
        fix({571: "6", 15: "USD"}),
        fix({571: "7", 32: "0"}),
        fix({571: "8", 75: "20250304"}),
        fix({571: "9", 49: "BIVA"}),
        fix({571: "10", 55: b"A\0\xff"}),
        fix({571: "11"}, sides=NOBODY),
        fix({35: "D"}),
    ]
    codes = ["garbled", "price_type", "currency", "bad_quantity", "bad_date", "other_exchange"]
    assert feed(market, *bad) == [*codes, "unknown_security", "bad_agent", "unsupported_message"]
    assert feed(market, fix({571: "11", 34: "99", 43: "Y"}, sides=NOBODY), fix({571: "5"})) == [
        "bad_agent",
        "booked",
    ]
    assert (len(kept()), kept()[2]) == (9, ("price_type", "replaced"))
    # One that could not be booked even with its security listed is not told to wait.
    unlisted = [fix({571: "30", 55: "NUEVA", 32: "0"}), fix({571: "31", 55: "NUEVA"}, sides=NOBODY)]
    assert feed(market, *unlisted, fix({571: "32", 32: None})) == ["bad_quantity", "bad_agent", "bad_report"]
    # A security's listing exchange is not where it traded.
    assert feed(market, fix({571: "12", 49: "BIVA", 207: "XMEX"}), exchange="BIVA") == ["booked"]
    # Half a trade waits even in a whole post, but staff cannot upload it.
    with pytest.raises(BadRows, match="one side"):
        send(market, "trades", half(SELLS, {880: "20"}))
    assert post_file(bmv, "feeds/trades/", half(SELLS, {880: "20"})).json()["result"]["waiting"] == 1
    assert post_file(bmv, "feeds/trades/", half(BUYS, {880: "20"})).json()["result"]["new"] == 1
    # A table's trade meets the cancellation that waited for it.
    assert feed(market, cancel({571: "c", 880: "21"})) == ["unknown_trade"]
    send(market, "trades", table("BMV,21,1_ACME_A,ALFA,BETA,100,10"))
    assert [key for key, *_terms in standing()] == ["1", "3", "5", "12", "20"]
    # A session is answered in English, and staff read the same fault in their own language.
    page = f"/feeds/set-aside/{KeptReport.objects.get(code='bad_report').pk}/"
    staff = portal(builders.user("ana", "operations"))
    staff.cookies[settings.LANGUAGE_COOKIE_NAME] = "es-mx"
    assert "El reporte no tiene LastQty (32)." in staff.get(page).text


def test_a_post_of_one_trade_reads_no_more_with_more_securities(market, bmv):
    def post(folio):
        with CaptureQueriesContext(connection) as queries:
            for content in (table(f"BMV,{folio},1_ACME_A,ALFA,BETA,100,10"), fix({571: f"{folio}0"})):
                assert post_file(bmv, "feeds/trades/", content).json()["result"]["new"] == 1
        return [query["sql"] for query in queries]

    post(1)
    few = post(2)
    Security.objects.bulk_create(Security(key=f"1_S{n}_A", market="domestic") for n in range(300))
    assert len(many := post(3)) == len(few)
    assert not [sql for sql in many if 'FROM "market_security"' in sql and "WHERE" not in sql]
