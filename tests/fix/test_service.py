"""``ccv fix`` and ``ccv simulate exchange``, over real sockets, on the tests' own database."""

import asyncio
import io
import os
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
import trustme
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.utils import timezone

from ccvportal.access.tokens import issue_token, revoke_all_tokens
from ccvportal.common.lock import books_lock
from ccvportal.common.models import AuditEntry, User
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import fix_service, heartbeats
from ccvportal.hosting.metrics import Metrics
from ccvportal.interchange.exchanges import feed
from ccvportal.interchange.exchanges.session import acceptor
from ccvportal.interchange.exchanges.session.rules import backlog
from ccvportal.interchange.exchanges.session.state import reset_numbers, session_states
from ccvportal.interchange.exchanges.session.store import SPARE_NUMBERS
from ccvportal.interchange.models import FixAnswers, FixSession
from ccvportal.operations.checks import faults
from settlement.models import Trade, TradeLoad
from settlement.trades.totals import held
from tests import builders
from tests.fix.messages import report
from tests.fix.sockets import Exchange, Service
from tests.servers import free_port, wait_for
from tests.small_market import ACME, Market

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.slow]

TRADES = f"""trade_date,time,exchange,folio,security,seller,buyer,quantity,price,term,amendment,corrects
2025-03-03,09:00:00,BIVA,1,{ACME},ALFA,BETA,100,10.00,,,
2025-03-03,09:00:01,BIVA,2,{ACME},BETA,ALFA,200,10.01,2,,
2025-03-03,09:00:02,BMV,900,{ACME},BETA,ALFA,200,10.01,,,
2025-03-03,09:20:00,BIVA,3,{ACME},ALFA,BETA,300,10.02,,,
2025-03-03,09:21:00,BIVA,1,{ACME},ALFA,BETA,100,10.00,,cancel,
2025-03-03,09:22:00,BIVA,3,{ACME},ALFA,BETA,400,10.02,,correct,
"""


@pytest.fixture
def url():
    name = connection.settings_dict["NAME"]
    if connection.vendor == "sqlite":
        return f"sqlite:///{name}"
    return urlsplit(os.environ["DATABASE_URL"])._replace(path=name).geturl()


def feed_token(name, exchange, role="exchange", **terms):
    user = builders.user(name, role)
    User.objects.filter(pk=user.pk).update(exchange=exchange)
    return issue_token("test", user, "fix", **terms)


@pytest.fixture
def market():
    made = Market("ALFA", "BETA")
    made.run("09:25")
    made.bmv, made.biva = feed_token("bmv", "BMV"), feed_token("biva", "BIVA")
    yield made
    assert faults() == []


def state():
    return next(each for each in session_states() if each.exchange == "BMV")


def apart(function, *arguments, **options):
    """Call it on a thread of its own, since after a browser test this one already has an event loop."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments, **options).result()


def simulate(service, token, *arguments):
    out, where = io.StringIO(), ["--connect", f"127.0.0.1:{service.port}", "--token", token]
    apart(call_command, "simulate", "exchange", *map(str, arguments), *where, stdout=out)
    return out.getvalue()


def strangers_are_refused(service, market):
    others = [feed_token("reader", "BMV", scopes=["read"]), feed_token("person", "BMV", "exchange_staff")]
    for token in ("wrong", "", market.biva, feed_token("unnamed", ""), *others):
        Exchange(service, token).log_on().expect(None)
    assert "Password" in Exchange(service, "wrong").log_on("141=Y").expect("35=5")[58]
    Exchange(service, market.bmv, sender="NYSE").log_on().expect(None)
    Exchange(service).send(f"AE {report(1)}").expect(None)
    for data in (b"8=FIX.4.4\x019=70000\x01", b"GET / HTTP/1.1\r\n\r\n"):
        (stranger := Exchange(service)).socket.sendall(data)
        stranger.expect(None)
    assert not FixSession.objects.exists()


@pytest.mark.article("316", "317")
def test_a_session_through_a_kill_and_a_stop(url, market, tmp_path):
    with Service(url) as service:
        strangers_are_refused(service, market)
        idlers = [Exchange(service) for _idler in range(acceptor.MOST_STRANGERS)]
        bmv = Exchange(service, market.bmv).log_on()
        bmv.expect("35=A 34=1 108=60 554=-")
        idlers[0].expect(None)
        Exchange(service, market.bmv).log_on("141=Y").expect("35=5", None)

        unknown_firm = report(3).replace("BETA", "NADIE")
        bmv.send(
            f"AE {report(1)}", f"AE {report(2)}", f"AE {unknown_firm}", "D 11=x", f"AE {report(1, '97=Y')}"
        )
        first = bmv.expect(f"35=AR 34=2 571=1 487=0 150=F 939=0 55={ACME} 58=-")
        assert (Trade.objects.count(), TradeLoad.objects.count(), state().next_in) == (2, 1, 7)
        assert "NADIE" in bmv.expect("571=2 939=0", "571=3 150=8 939=1 751=99")[58]
        bmv.expect("35=j 45=5 372=D 380=3", "35=AR 34=6 571=1 939=0")
        bmv.send("1 112=x").expect("35=0 34=7")
        with pytest.raises(Refusal, match="logged on"):
            reset_numbers(market.stamp, "BMV", "agreed")
        gauges = {each.name: each.samples for each in Metrics().collect()}
        assert [(each.labels, each.value) for each in gauges["ccv_fix_connected"]] == [
            ({"exchange": "BMV"}, 1)
        ]
        assert market.bmv not in service.output + str(list(FixSession.objects.values()))

    assert heartbeats.Part.FIX in heartbeats.last_seen()
    with Service(url) as service:
        before = list(FixSession.objects.values())
        assert "too low" in Exchange(service, market.bmv, 3).log_on().expect("35=5")[58]
        assert list(FixSession.objects.values()) == before
        bmv = Exchange(service, market.bmv, 9).log_on()
        resumed = int(bmv.expect("35=A")[34])
        assert resumed - SPARE_NUMBERS in (7, 8)
        bmv.number = int(bmv.expect("35=2 16=0")[7])
        bmv.send("4 43=Y 123=Y 36=8")
        bmv.number = 8
        bmv.send(f"AE 43=Y 122=@-1 {report(4)}").expect("35=AR 571=4 939=0")
        bmv.number = 10
        bmv.send("2 7=1 16=0").expect("35=4 34=1 36=2", f"35=AR 34=2 43=Y 122={first[52]} 571=1")
        bmv.expect("571=2", "571=3 939=1", "35=j", "34=6", f"35=4 34=7 36={resumed + 2}", "571=4 43=Y")
        bmv.send("5").expect("35=5", None)

        bmv = Exchange(service, market.bmv, 12).log_on()
        bmv.expect(f"35=A 34={resumed + 4}")
        bmv.socket.sendall(b"8=FIX.4.4\x019=70000\x01")
        assert "65536 bytes" in bmv.expect("35=5")[58]
        bmv.expect(None)

        bmv = Exchange(service, market.bmv, version="FIXT.1.1").log_on("141=Y 1137=9")
        bmv.expect("8=FIXT.1.1 35=A 34=1 141=Y 1137=9")
        assert not FixAnswers.objects.exists()
        revoke_all_tokens("test", User.objects.get(username="bmv"))
        bmv.send(f"AE {report(5)}").expect("35=5", None)
        wait_for(lambda: not state().connected, "the session's end")
        assert sorted(Trade.objects.values_list("folio", flat=True)) == [1, 2, 4]
        assert state().next_in <= 2

        (file := tmp_path / "trades.csv").write_text(TRADES)
        assert "Accepted: 2." in simulate(
            service, market.biva, file, "--exchange", "biva", "--until", "09:10"
        )
        assert "Accepted: 4" in simulate(service, market.biva, file, "--exchange", "biva", "--from", "09:10")
        # 200 at 10.01 and 400 at 10.02 stand.
        totals = held(builders.MONDAY)["BIVA"]
        assert (totals.trades, totals.quantity, totals.amount) == (2, 600, 200_200 + 400_800)
        with pytest.raises(Refusal, match="Password"):
            simulate(service, market.bmv, file)

        biva = Exchange(service, market.biva, sender="biva").log_on("141=Y")
        biva.expect("35=A 56=biva")
        service.process.terminate()
        biva.expect("35=5", None)
        assert service.process.wait() == 0
        assert "Traceback" not in service.output
    assert heartbeats.Part.FIX not in heartbeats.last_seen()


def served(story):
    """Run the acceptor in this process, where faults can be planted, for as long as the story takes."""

    async def both():
        door, ready = acceptor.Acceptor(None, lambda: None), asyncio.Event()
        serving = asyncio.create_task(door.serve("127.0.0.1", port := free_port(), ready.set))
        await ready.wait()
        try:
            await asyncio.to_thread(story, SimpleNamespace(port=port))
        finally:
            door.stopping.set()
            await serving

    apart(asyncio.run, both())


def test_a_fault_in_the_program_or_in_a_commit_loses_no_other_report(market, monkeypatch):
    real_book, real_create, failures = feed.book, FixAnswers.objects.create, []

    def book(stamp, exchange, reports, source):
        outcomes = real_book(stamp, exchange, reports, source)
        assert all(each.folio != 2 for each in reports)
        return outcomes

    def create(**values):
        if failures:
            raise failures.pop()
        return real_create(**values)

    def story(service):
        bmv = Exchange(service, market.bmv).log_on()
        bmv.send(*(f"AE {report(folio)}" for folio in (1, 2, 3)))
        bmv.expect("35=A", "35=AR 571=1", "35=j 45=3 379=2 380=0", "35=AR 34=4 571=3")
        failures.append(OperationalError("the server closed the connection"))
        bmv.send(f"AE {report(4)}").expect(None)
        bmv = Exchange(service, market.bmv, 6).log_on()
        bmv.expect(f"35=A 34={5 + SPARE_NUMBERS}", "35=2 7=5")
        bmv.number = 5
        bmv.send(f"AE 43=Y 122=@-1 {report(4)}").expect("35=AR 571=4 58=-")
        bmv.socket.close()

    monkeypatch.setattr(feed, "book", book)
    monkeypatch.setattr(FixAnswers.objects, "create", create)
    served(story)
    assert sorted(Trade.objects.values_list("folio", flat=True)) == [1, 3, 4]
    assert (state().next_in, state().rejected, state().connected) == (7, 1, False)


def test_an_answer_names_what_a_report_lacks_and_what_it_did(market):
    def without(field, folio, more=""):
        return "AE " + " ".join(each for each in report(folio, more).split() if each != field)

    def story(service):
        bmv = Exchange(service, market.bmv).log_on()
        bmv.expect("35=A")
        for sent, answer, words in (
            (without("571=1", 1, "880=1"), "939=1", "has no TradeReportID (571)"),
            (without("552=2", 2), "939=1", "has no NoSides (552)"),
            (without("54=1", 3), "939=1", "NoSides (552) does not count"),
            (without("32=100", 4, "939=1"), "939=1", "has no LastQty (32)"),
            (without("32=100", 5), "939=1", "has no LastQty (32)"),
            (without("570=N", 5), "939=0", "booked: The standard also requires PreviouslyReported (570)"),
            (without("32=100", 5), "939=1", "which is closed. The report has no LastQty (32)"),
            (f"AE {report(6).replace('60=20250303', '60=20250304')}", "939=0", "only its time of day"),
            (f"AE {report(7, '856=4 572=6').replace('32=100', '32=200')}", "939=0 150=G 487=2", ""),
            (f"AE {report(9)}", "939=0 150=F", ""),
            (without("31=10", 8, "487=1 572=9"), "939=0 150=H 487=1", "also requires LastPx (31)"),
            (f"AE {report(5, '939=2')}", "939=0 150=H 487=1", ""),
        ):
            assert words in bmv.send(sent).expect(f"35=AR {answer}").get(58, "")
        bmv.socket.close()

    served(story)
    totals = held(builders.MONDAY)["BMV"]
    assert (totals.trades, totals.quantity) == (1, 200)


@pytest.mark.django_db
def test_a_demo_is_served_only_on_loopback_and_mistakes_are_named(tmp_path):
    builders.install("demo")
    with pytest.raises(Refusal, match="only on loopback"):
        fix_service._require_fit_to_listen("0.0.0.0")
    with pytest.raises(Refusal, match="PEM certificate"):
        fix_service.run("127.0.0.1:1", str(tmp_path / "none.pem"))
    generate = ["--generate", "5", "--date", "2025-03-03", "--agents", "A,B", "--securities", "X"]
    with pytest.raises(CommandError, match="KEY=PRICE"):
        apart(call_command, "simulate", "exchange", "--token", "x", *generate)


@pytest.mark.soak
def test_heartbeats_go_on_and_memory_is_bounded_while_the_books_are_held(url, market):
    with Service(url) as service, Service(url) as second:
        bmv, links = Exchange(service, market.bmv).log_on(heartbeat=2), AuditEntry.objects.count()
        bmv.expect("35=A")
        Exchange(second, market.bmv).log_on("141=Y").expect("35=5", None)
        seen = timezone.now()
        while state().heard_at < seen:
            bmv.send("0").until("35=0")
        assert AuditEntry.objects.count() == links

        bmv.send("5").until("35=5")

        count, first = 6 * backlog.MOST, bmv
        first.number = 4
        data = first.numbered(*(f"AE {report(folio)}" for folio in range(2, count + 1)))
        bmv = Exchange(service, market.bmv).log_on("141=Y", heartbeat=2)
        bmv.expect("35=A")
        bmv.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
        flood = threading.Thread(target=bmv.socket.sendall, args=[data])
        with books_lock():
            bmv.send(f"AE {report(1)}", "1 112=held").expect("35=0 112=held")
            bmv.number = first.number
            flood.start()
            for _beat in range(8):
                assert bmv.next()[35] in ("0", "1")
            assert flood.is_alive()
        acknowledged = []
        while len(acknowledged) < count:
            if (got := bmv.next())[35] == "AR":
                acknowledged.append((int(got[571]), got[939]))
            if len(acknowledged) % 1000 == 0 and not flood.is_alive():
                bmv.send("0")
        assert acknowledged == [(folio, "0") for folio in range(1, count + 1)]
        assert Trade.objects.count() == count
        assert "Traceback" not in service.output


@pytest.mark.soak
def test_tls_a_silent_stranger_and_a_flood_of_test_requests(url, market, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "ccv.pem")
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    authority.configure_trust(tls)
    with Service(url, "--certificate", tmp_path / "ccv.pem") as service:
        silent, silent_inside = Exchange(service), Exchange(service, tls=tls)
        Exchange(service, market.bmv).log_on("141=Y").expect(None)
        bmv = Exchange(service, market.bmv, tls=tls).log_on()
        bmv.expect("35=A")
        bmv.send(*["1 112=x"] * 3 * SPARE_NUMBERS).expect(*["35=0 112=x"] * 3 * SPARE_NUMBERS)
        assert FixSession.objects.get().unused_out > 3 * SPARE_NUMBERS + 1
        bmv.send(f"AE {report(1)}").expect("35=AR 939=0")
        bmv.number = 1
        bmv.log_on("141=Y").expect("35=A 34=1 141=Y")
        bmv.send(f"AE {report(2)}", "2 7=1 16=0", "5").expect(
            "35=AR 34=2", "35=4", "571=2 43=Y", "35=5", None
        )
        silent.expect(None)
        silent_inside.expect(None)

        market.run("14:00")
        generate = [
            "--generate",
            50,
            "--date",
            "2025-03-03",
            "--agents",
            "ALFA,BETA",
            "--securities",
            f"{ACME}=10",
        ]
        options = ["--tls", tmp_path / "authority.pem", "--version-of-fix", "FIXT.1.1", "--speed", 20_000]
        assert "Accepted: 51" in simulate(service, market.biva, "--exchange", "BIVA", *generate, *options)
        assert held(builders.MONDAY)["BIVA"].trades == 50
        assert "Traceback" not in service.output
