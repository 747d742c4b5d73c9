"""The exchanges, the depository's own doings, and a mock of Banco de México's SIE."""

import csv
import json
import threading
from contextlib import contextmanager
from datetime import datetime, timedelta
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from random import Random
from urllib.parse import urlsplit

from django.conf import settings
from django.utils import timezone

from ccvportal.common import clock
from ccvportal.common.money import CASH, pesos, to_centavos, to_millionths
from ccvportal.rulebook.business_days import Calendar
from ccvportal.stand_ins.depository import world
from ccvportal.stand_ins.depository.clock import set_clock
from tests.week.harness import market
from tests.week.harness.back_offices import answer

TRADES_A_DAY, SESSION = 300, timedelta(hours=6, minutes=30)
COLUMNS = ("trade_date", "time", "exchange", "folio", "security", "seller", "buyer", "quantity", "price")
TREASURY = "9000001"


class Exchanges:
    def __init__(self, installation, tokens, days, opens, seed):
        self.installation, self.tokens, self.days = installation, tokens, days
        self.api, self.opens, self.random = installation.client(tokens["bmv"]), opens, Random(seed)
        self.trades = {day: self._trades_of(day) for day in days}

    def price(self, key, day):
        """In centavos. It climbs by half a per cent a day."""
        split = 2 if key == market.SPLIT and day >= self.days[3] else 1
        return market.PRICES[key] * (1000 + 5 * self.days.index(day)) // 10 // split

    def _trades_of(self, day):
        codes, pick, terms = [member.code for member in market.MEMBERS], self.random, []
        for _each in range(TRADES_A_DAY):
            terms.append((pick.choice(market.LIQUID), *pick.sample(codes, 2), 100 * pick.randint(1, 20)))
        if day == self.days[0]:
            terms[50:50] = [(market.LENT, "DELTA", "ALFA", 5_000), (market.NEVER, "DELTA", "GAMA", 3_000)]
        if day == self.days[1]:
            # Large enough to call both for margin.
            terms.insert(100, (market.LIQUID[1], "GAMA", "BETA", 2_000_000))
        start = datetime.combine(day, self.opens)
        return [
            (
                day,
                (start + SESSION * folio / (len(terms) + 1)).time().replace(microsecond=0),
                "BIVA" if folio % 5 == 0 else "BMV",
                folio,
                *trade,
                pesos(self.price(trade[0], day) + pick.randint(-5, 5)),
            )
            for folio, trade in enumerate(terms, 1)
        ]

    def play(self, **window):
        file = settings.DATA_DIR / "trades.csv"
        with file.open("w", newline="") as opened:
            csv.writer(opened).writerows([COLUMNS, *self.trades[clock.today()]])
        for name in ("BMV", "BIVA"):
            self.installation.send_trades(file, name, self.tokens[name.lower()], **window)

    def post_prices(self, path, *columns):
        day = clock.today()
        rows = [
            {"security": key, **dict.fromkeys(columns, pesos(self.price(key, day)))} for key in market.PRICES
        ]
        result = answer(self.api.post(path, json={"prices": rows}))
        assert result.get("result", result)["new"] == len(rows), result


class Depository:
    def __init__(self, installation, tokens):
        self.books, self.api = installation.depository, installation.client(tokens["indeval"])

    def open_accounts(self):
        with self.books() as books:
            set_clock(books, file=settings.CLOCK_FILE)
            for cash, securities in market.OWN.values():
                for number in filter(None, (cash, securities)):
                    books.open(number, "CCV", reported=True, cash_account=cash if number != cash else "")
            for member in market.MEMBERS:
                books.open(member.account(CASH), f"Casa {member.folio}")
                books.open(member.account(""), f"Casa {member.folio}", cash_account=member.account(CASH))
                books.endow(member.account(CASH), CASH, to_centavos(900_000_000))
                for key in market.PRICES:
                    books.endow(member.account(key), key, 5_000_000)
            books.open(TREASURY, "Tesoreria")
            for purpose, amount in market.OWN_CASH.items():
                books.endow(TREASURY, CASH, to_centavos(amount))
                what = market.OWN[purpose][0], CASH, to_centavos(amount)
                world.transfer(books, clock.now(), TREASURY, *what, reference=purpose)

    def pay_yield(self):
        now = clock.now()
        amount, reference = 150_000 + 137 * now.day, f"REND-{now:%m%d}"
        with self.books() as books:
            world.pay_yield(books, now, market.OWN["contributions"][0], amount, reference)
        body = {"date": str(now.date()), "amount": pesos(amount), "reference": reference}
        answer(self.api.post("feeds/yield/", json=body))

    def pay_dividend(self):
        with self.books() as books:
            world.pay_dividend(books, clock.now(), market.PLEDGED, to_millionths(market.DIVIDEND))

    def split(self):
        with self.books() as books:
            world.split(books, clock.now(), market.SPLIT, Fraction(2))


class Sie(BaseHTTPRequestHandler):
    """A day's rates are out at noon."""

    def do_GET(self):
        now = clock.local(timezone.now())
        days = list(Calendar().days(now.date() - timedelta(days=10), now.date() - timedelta(now.hour < 12)))
        series = [
            {"idSerie": name, "datos": [{"fecha": f"{day:%d/%m/%Y}", "dato": rate} for day in days]}
            for name, rate in (("SF43783", "9.7500"), ("SF43718", "20.4333"))
        ]
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"bmx": {"series": series}}).encode())

    def log_message(self, *_):
        pass


@contextmanager
def sie():
    with ThreadingHTTPServer(("127.0.0.1", urlsplit(settings.SIE_URL).port), Sie) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield
        server.shutdown()
