"""The demo's exchanges, which send trades every half hour."""

from collections.abc import Sequence
from datetime import timedelta
from random import Random
from typing import Any

from django.db.models import Max

from ccvportal.agents.roster import Roster
from ccvportal.common.clock import Stamp, local
from ccvportal.common.money import MILLION
from ccvportal.demo import cast
from ccvportal.demo.prices import bars_of, to_tick
from ccvportal.files.sheet import Sheet
from ccvportal.market.prices import marks
from ccvportal.market.securities import security_by_key, security_keys
from settlement.models import Trade
from settlement.trades.intake import receive_trades

TRADES_A_FILE = 110
SESSION = timedelta(hours=6, minutes=30)
HALF_HOUR = timedelta(minutes=30)
# Well above the folios that a visitor is likely to type in a file of their own.
FIRST_FOLIO = 500_001


def _send(stamp: Stamp, rows: Sequence[dict[str, Any]]) -> None:
    last = Trade.objects.made_on(stamp.day).aggregate(folio=Max("folio", default=0))["folio"]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    first = max(last + 1, FIRST_FOLIO)
    columns |= {
        "folio": list(range(first, first + len(rows))),
        "trade_date": [stamp.day] * len(rows),
        "term": [None] * len(rows),
    }
    receive_trades(stamp, Sheet("demo", columns, list(range(1, len(rows) + 1))))


def send_half_hour(stamp: Stamp) -> None:
    """Send half an hour of trades.

    Prices drift from the day's opening to its close, and a few securities take most of the trading.
    """
    now, roster, keys = local(stamp.at), Roster(stamp.day), security_keys()
    pick = Random(f"trades {now:%F %R}")
    brokers = [
        broker for broker in cast.BROKERS if broker.weight and roster.is_active(roster.by_code[broker.code])
    ]
    if not brokers:
        return
    bars = {keys[bar[0]]: bar for bar in bars_of(stamp.day)}
    elapsed = (now - now.replace(hour=8, minute=30)) / SESSION
    rows = []
    for seconds in sorted(
        (pick.randrange(HALF_HOUR.seconds) for _trade in range(TRADES_A_FILE)), reverse=True
    ):
        (key,) = pick.choices(cast.TRADED, [1 / rank for rank in range(1, len(cast.TRADED) + 1)])
        _security, _day, opening, high, low, close = bars[key]
        price = to_tick(
            min(high, max(low, opening + (close - opening) * elapsed + pick.gauss(0, (high - low) / 8)))
        )
        seller, buyer = pick.choices(brokers, [broker.weight for broker in brokers], k=2)
        lots = max(1, round(pick.lognormvariate(11.6, 0.9) * MILLION / price / 100))
        terms = {
            "security": key,
            "seller": seller.code,
            "buyer": buyer.code,
            "quantity": lots * 100,
            "price": price,
        }
        exchange = "BIVA" if pick.random() < 0.2 else "BMV"
        rows.append({"time": (now - timedelta(seconds=seconds)).time(), "exchange": exchange, **terms})
    _send(stamp, rows)


def block_trade(stamp: Stamp, seller: str, buyer: str, key: str, pesos: int, discount: float = 0) -> None:
    """One trade of about that much, at the mark less a discount."""
    security = security_by_key(key).pk
    price = to_tick(marks(stamp.at, [security])[security].price * (1 - discount))
    terms = {"security": key, "seller": seller, "buyer": buyer, "price": price}
    _send(
        stamp,
        [
            {
                "time": local(stamp.at).time(),
                "exchange": "BMV",
                "quantity": round(pesos * MILLION // price, -2),
                **terms,
            }
        ],
    )
