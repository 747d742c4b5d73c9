"""The cases of ``benchmarks.lock`` in which an exchange's reports wait, or share an id, by the thousand."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import count

from benchmarks.lock_desk import ENTRIES, SET_UP, TODAY, Desk, as_file
from benchmarks.market_days import AGENTS, SECURITIES, TRADES

WAITING = 50_000
PARTLY = "feeds/trades/?partial=true"


def _an_hour_later() -> None:
    from ccvportal.common import clock

    clock.simulate(clock.now() + timedelta(hours=1))


def _parties(number: int) -> tuple[str, str]:
    return AGENTS[2 + number % 28], AGENTS[2 + number // 28 % 28]


def listing(desk: Desk) -> Iterator[str]:
    from settlement.models import Trade

    _an_hour_later()
    rows = ((TODAY, "08:45:00", "BMV", n, "1_NEW_A", *_parties(n), 100, "10.00") for n in count(5 * 10**6))
    assert desk.post(desk.exchange, PARTLY, **as_file(",".join(TRADES), rows, WAITING))["waiting"] == WAITING
    yield SET_UP
    desk.post(desk.staff, "securities/new/", key="1_OTHER_A", market="domestic")
    yield "Listing a security, while 50,000 reports wait for another"
    desk.post(desk.staff, "securities/new/", key="1_NEW_A", market="domestic")
    assert Trade.objects.filter(security__key="1_NEW_A").count() == WAITING
    yield "Listing the one that they wait for"


def shared_reports(desk: Desk) -> Iterator[str]:
    from ccvportal.interchange.exchanges.session.rules.wire import body_of
    from tests.interchange.samples import post_file

    _an_hour_later()
    yield SET_UP
    rows = ((TODAY, "08:45:00", "BMV", 6 * 10**6, SECURITIES[0], *_parties(n), n, "10.00") for n in count(1))
    fed = desk.post(desk.exchange, PARTLY, **as_file(",".join(TRADES), rows, ENTRIES))
    assert (fed["new"], fed["set_aside"]) == (1, ENTRIES - 1)
    yield "Feed of 10,000 trades with one folio"

    def report(number: int) -> bytes:
        day, (seller, buyer) = TODAY.replace("-", ""), _parties(number)
        ids = [(571, f"R{number}"), (1003, 7 * 10**6 + number), (880, "AUCTION")]
        terms = [(55, SECURITIES[0]), (32, 100), (31, "10.00"), (75, day), (60, f"{day}-14:45:00")]
        sides = [(552, 2), (54, 2), (76, seller), (54, 1), (76, buyer)]
        body = body_of([(35, "AE"), (49, "BMV"), *ids, *terms, *sides])
        message = b"8=FIX.4.4\x019=%d\x01%b" % (len(body), body)
        return b"%b10=%03d\x01" % (message, sum(message) % 256)

    fed = post_file(desk.exchange, PARTLY, b"\n".join(map(report, range(ENTRIES)))).json()
    assert fed["result"]["new"] == ENTRIES, fed
    yield "Feed of 10,000 reports of one match"
