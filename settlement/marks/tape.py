"""Bringing the marks up to date as trades arrive and are cancelled. The caller holds the lock."""

from datetime import date

import numpy as np

from ccvportal.common.arrays import Integers
from ccvportal.common.clock import Stamp
from ccvportal.market.models import LastTrade
from ccvportal.market.prices import store_last_trades
from settlement.models import Trade
from settlement.trades.checking import CheckedTrades
from settlement.words import Status


def mark_trades(stamp: Stamp, trades: CheckedTrades, ids: Integers) -> None:
    """Take in trades that the CCV clears, which have just been stored under these ids."""
    for day in np.unique(trades.day).tolist():
        own = trades[trades.day == day]
        order = np.lexsort((own.folio, own.exchange, own.millisecond, own.security))
        last = own[order[np.flatnonzero(np.diff(own.security[order], append=0))]]
        latest = zip(last.millisecond.tolist(), last.price.tolist(), strict=True)
        store_last_trades(date.fromordinal(day), dict(zip(last.security.tolist(), latest, strict=True)))


def unmark_trade(stamp: Stamp, trade: Trade) -> None:
    """If a cancelled trade was its security's last price, go back to the latest trade that stands."""
    day, security = trade.trade_date, trade.security_id
    if LastTrade.objects.filter(date=day, security=security, millisecond=trade.millisecond).delete()[0]:
        standing = (
            Trade.objects.made_on(day).filter(security=security).exclude(detour__status=Status.CANCELLED)
        ).exclude(detour__uncleared__gt="")
        if last := standing.order_by("millisecond", "exchange", "folio").last():
            store_last_trades(day, {security: (last.millisecond, last.price)})
