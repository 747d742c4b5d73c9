"""Trades and control totals as FIX messages."""

from ccvportal.common.refusals import Refusal
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.interchange.exchanges.session.rules.outbound import Answer
from ccvportal.interchange.exchanges.session.rules.wire import Values, body_of, timestamp
from ccvportal.stand_ins.exchange.trades import Totals, Trade

TRANSACTION_TYPES = {CANCEL: 1, CORRECT: 2}
# SettlType (63) by business days, and TrdType (828). The other types of trade go with none.
TERMS = {None: None, 0: 1, 1: 2, 2: 3, 3: 4, 4: 5, 5: 9}
TRADE_TYPES = {"regular": 0, "block": 1, "repo": 47, "loan": 47}
SELL, BUY, EXECUTING_FIRM = 2, 1, 1


def _decimal(units: int, places: int) -> str:
    return f"{units // 10**places}.{units % 10**places:0{places}}"


def trade_report(trade: Trade, place: int) -> Answer:
    """A two-sided TradeCaptureReport. ``place`` tells a trade's amendments apart."""
    if trade.term not in TERMS or trade.trade_type == "forward":
        raise Refusal("no_fix_code", f"FIX has no code for the term or the type of trade {trade.folio}.")
    amends = (trade.corrects or trade.folio) if trade.amendment else None
    fields: Values = [
        (571, f"{trade.folio}-{place}" if trade.amendment else trade.folio),
        (487, TRANSACTION_TYPES.get(trade.amendment or "", 0)),
        (828, TRADE_TYPES.get(trade.trade_type or "")),
        (572, amends),
        (880, trade.folio),
        (570, "N"),
        (55, trade.security),
        (32, trade.quantity),
        (31, trade.price and _decimal(trade.price, 6)),
        (75, f"{trade.at:%Y%m%d}"),
        (60, timestamp(trade.at.timestamp())),
        (63, TERMS[trade.term]),
    ]
    if trade.seller and trade.buyer:
        fields.append((552, 2))
        for side, firm in ((SELL, trade.seller), (BUY, trade.buyer)):
            fields += [(54, side), (37, "NONE"), (453, 1), (448, firm), (447, "D"), (452, EXECUTING_FIRM)]
    return Answer(b"AE", body_of(fields))


def totals_report(totals: Totals) -> Answer:
    day = f"{totals.day:%Y%m%d}"
    request: Values = [(568, f"TOTALS-{day}"), (569, 0), (748, totals.trades), (749, 0), (750, 1)]
    return Answer(
        b"AQ", body_of([*request, (75, day), (387, totals.quantity), (381, _decimal(totals.amount, 2))])
    )
