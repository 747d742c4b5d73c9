from settlement.models.accounts import Advice
from settlement.models.book import CashBalance, Fail, Movement, OpenPosition, Run
from settlement.models.trades import Batch, Claim, Detour, Registration, Trade, TradeEvent, TradeLoad

__all__ = [
    "Advice",
    "Batch",
    "CashBalance",
    "Claim",
    "Detour",
    "Fail",
    "Movement",
    "OpenPosition",
    "Registration",
    "Run",
    "Trade",
    "TradeEvent",
    "TradeLoad",
]
