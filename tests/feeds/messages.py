"""Reports in the shapes that exchanges send. Unless told otherwise, ALFA sells BETA 100 ACME at 10.00."""

import simplefix

from ccvportal.interchange.exchanges.feed import book, parse
from settlement.models import Trade
from tests import builders
from tests.clients import api
from tests.interchange.samples import USUAL, fix

BOLT = {55: "BOLT", 65: "B"}
SELLS, BUYS = (2, "ALFA"), (1, "BETA")


def half(side, tags):
    return fix(tags, sides=[side])


def message(tags, *pairs):
    made = simplefix.FixMessage()
    for pair in (*{8: "FIX.4.4", **tags}.items(), *pairs):
        made.append_pair(*pair)
    return made.encode()


def fill(side, tags, *contra):
    """An execution report, whose parties come before its side."""
    parties = (453, 1), (448, side[1]), (447, "D"), (452, 1)
    return message(
        {**USUAL, 35: "8", 571: None, 75: None, 150: "F", **tags}, *parties, *contra, (54, side[0])
    )


def cancel(tags):
    return fix({487: "1", 31: None, 32: None, **tags}, sides=())


def feed(market, *messages, exchange="BMV"):
    """What came of each message: its code if it has one, or else its result."""
    return [each.code or each.result.value for each in book(market.stamp, exchange, parse(messages))]


def client_of(exchange):
    user = builders.user(exchange.lower(), "exchange")
    user.exchange = exchange
    user.save()
    return api(user)


def standing():
    trades = Trade.objects.exclude(detour__status="cancelled").order_by("id")
    return [(each.key.rpartition("/")[2], each.quantity, each.price // 10_000) for each in trades]
