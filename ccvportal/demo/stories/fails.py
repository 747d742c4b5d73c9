"""A fail that ends in a cash settlement, one that is running and partly lent, and a buyer that defaults."""

from datetime import date

from ccvportal.agents.members import agent_by_code
from ccvportal.common.clock import Stamp
from ccvportal.common.money import MILLION
from ccvportal.demo import cast
from ccvportal.demo.exchanges import block_trade
from ccvportal.demo.stories import on
from ccvportal.market.prices import marks
from ccvportal.market.securities import security_by_key
from settlement.fails.cash_settlement.tenders import record_tender_offer
from settlement.fails.loans.offers import offer_loan


def _offer_loans(stamp: Stamp) -> None:
    """Two offers to lend shares. The first is taken that afternoon, for part of the running fail."""
    for code, key, shares in (("ENCINO", cast.OVERDUE, 4_000), (cast.HOME, cast.TRADED[2], 20_000)):
        offer_loan(stamp, agent_by_code(code), security_by_key(key), shares, 3 * MILLION)


def _tender(stamp: Stamp) -> None:
    security = security_by_key(cast.TRADED[20])
    price = round(marks(stamp.at, [security.pk])[security.pk].price * 11 // 10, -4)
    record_tender_offer(stamp, security, price, date(2026, 2, 27), "Aviso ficticio 2/2026")


SCENES = [
    on("2026-02-03 11:00", _offer_loans),
    on("2026-02-03 11:00", _tender),
    on(
        "2026-01-26 11:00",
        lambda stamp: block_trade(stamp, cast.LATE, cast.HOME, cast.UNDELIVERED, 1_800_000, 0.08),
    ),
    on("2026-01-29 11:00", lambda stamp: block_trade(stamp, cast.HOME, "OYAMEL", cast.OVERDUE, 640_000)),
    on("2026-01-29 12:00", lambda stamp: block_trade(stamp, "PIRUL", cast.DEFAULTER, cast.UNPAID, 5_000_000)),
]
