"""Two reports that the BMV's feed cannot book: one names an unknown member, and one a new listing."""

from datetime import UTC

import simplefix

from ccvportal.common.clock import Stamp
from ccvportal.common.money import millionths
from ccvportal.demo import cast
from ccvportal.demo.stories import on
from ccvportal.interchange.exchanges import feed, kept
from ccvportal.interchange.exchanges.outcomes import Item
from ccvportal.market.prices import marks
from ccvportal.market.securities import security_by_key

NEW_LISTING = "1_NUEVA_A"


def _report(stamp: Stamp, match: str, security: str, price: str, seller: str, buyer: str) -> bytes:
    message = simplefix.FixMessage()
    header = ((8, "FIX.4.4"), (35, "AE"), (49, "BMV"), (56, "CCV"), (571, f"R-{match}"), (880, match))
    terms = ((55, security), (32, 500), (31, price), (75, f"{stamp.day:%Y%m%d}"))
    for tag, value in (*header, *terms, (60, f"{stamp.at.astimezone(UTC):%Y%m%d-%H:%M:%S}"), (552, 2)):
        message.append_pair(tag, value)
    for side, firm in ((2, seller), (1, buyer)):
        for tag, value in ((54, side), (453, 1), (448, firm), (447, "D"), (452, 1)):
            message.append_pair(tag, value)
    return bytes(message.encode())


def _two_reports(stamp: Stamp) -> None:
    seller, buyer = (broker.code for broker in cast.BROKERS[:2])
    security = security_by_key(cast.TRADED[0])
    price = millionths(marks(stamp.at, [security.pk])[security.pk].price)
    messages = [
        _report(stamp, "M-4101", security.key, price, seller, f"{buyer}X"),
        _report(stamp, "M-4102", NEW_LISTING, "25.00", seller, buyer),
    ]
    items = [Item(report) for report in feed.parse(messages)]
    kept.keep(stamp, "BMV", feed.judge(stamp, "BMV", items, "demo"), "demo")


SCENES = [on(f"{cast.TODAY} 10:05", _two_reports)]
