"""A long partial post is booked in parts, with the answer that one transaction would give."""

import pytest

from ccvportal.files.trade_reports import Report
from ccvportal.interchange.exchanges import known_trades, parts
from ccvportal.interchange.models import KeptReport
from settlement.models import Trade
from tests.feeds.messages import BUYS, SELLS, cancel, client_of, feed, half
from tests.feeds.test_set_aside import table
from tests.interchange.samples import fix, post_file
from tests.lock_holds import growth_by_commit

pytestmark = pytest.mark.django_db(transaction=True)
COUNTS = ("new", "changed", "unchanged", "waiting", "set_aside")


@pytest.fixture
def bmv(market, monkeypatch):
    monkeypatch.setattr(parts, "REPORTS_A_PART", 2)
    return client_of("BMV")


def counts(client, content):
    answer = post_file(client, "feeds/trades/?partial=true", content).json()["result"]
    return [answer[name] for name in COUNTS]


def test_what_cannot_be_booked_is_kept_a_part_at_a_time_and_once(bmv, monkeypatch):
    sent = table(*(f"BMV,{folio},1_ACME_A,NADIE,BETA,100,10" for folio in range(1, 6)))
    with growth_by_commit(monkeypatch, KeptReport.objects) as kept:
        assert counts(bmv, sent) == counts(bmv, sent) == [0, 0, 0, 0, 5]
    assert kept == [2, 2, 1]
    assert KeptReport.objects.latest("pk").original.endswith("BMV,5,1_ACME_A,NADIE,BETA,100,10")


def test_halves_and_an_early_cancellation_meet_their_trade_however_far_apart(bmv, monkeypatch):
    between = (fix({571: str(folio)}) for folio in range(3, 6))
    early = cancel({571: "9", 572: "2"})
    log = b"\n".join([early, half(SELLS, {}), *between, half(BUYS, {}), fix({571: "2"})])
    with growth_by_commit(monkeypatch, Trade.objects) as booked:
        assert counts(bmv, log) == [5, 1, 0, 0, 0]
    assert (booked, KeptReport.objects.count()) == ([1, 1, 2, 1], 0)


def test_a_later_post_does_not_rebuild_the_open_reports_that_it_has_no_part_in(bmv, monkeypatch):
    counts(bmv, table(*(f"BMV,{folio},1_ACME_A,NADIE,BETA,100,10" for folio in range(1, 6))))
    rebuilt, rebuild = set(), Report.from_json
    monkeypatch.setattr(Report, "from_json", lambda kept: rebuilt.add(kept["folio"]) or rebuild(kept))
    post_file(bmv, "feeds/trades/", table("BMV,3,1_ACME_A,ALFA,BETA,100,10"))
    assert (len(rebuilt), KeptReport.objects.filter(state="replaced").count()) == (1, 1)


def test_without_partial_it_is_still_whole_or_nothing(bmv):
    good = (f"BMV,{folio},1_ACME_A,ALFA,BETA,100,10" for folio in range(1, 5))
    answer = post_file(bmv, "feeds/trades/", table(*good, "BMV,5,1_ACME_A,NADIE,BETA,100,10"))
    assert (answer.json()["code"], Trade.objects.count()) == ("bad_rows", 0)


def test_the_trades_of_one_match_are_not_each_compared_with_all_the_others(market, monkeypatch):
    compared, is_same = [], known_trades.is_same
    monkeypatch.setattr(known_trades, "is_same", lambda *pair: compared.append(pair) or is_same(*pair))
    auction = [fix({571: f"R{n}", 1003: str(n), 880: "OPEN"}) for n in range(1, 21)]
    assert feed(market, *auction, auction[4]) == ["booked"] * 20 + ["repeated"]
    assert len(compared) == 1


def test_a_trade_is_still_known_by_its_match_to_a_report_with_a_stronger_id(market):
    others = [fix({571: f"R{n}", 1003: str(n), 880: "OTHER"}) for n in (1, 2)]
    sent = fix({571: "A", 880: "M"}), *others, fix({571: "B", 1003: "7", 880: "M"})
    assert feed(market, *sent) == ["booked"] * 3 + ["repeated"]
