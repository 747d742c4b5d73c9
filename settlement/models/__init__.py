from settlement.models.advices import Advice
from settlement.models.cash_settlement import (
    CashSettlement,
    CashSettlementCorrection,
    CashSettlementExpense,
    CashSettlementParty,
    CashSettlementResponse,
    CashSettlementReview,
    TenderOffer,
)
from settlement.models.corporate_actions import CorporateAction, Entitlement, RestatedRecord, Restatement
from settlement.models.cycles import CashBalance, Fail, Movement, OpenPosition, Run, Shortfall, Standstill
from settlement.models.defaults import BrokerClaim, CloseOut
from settlement.models.feeds import ControlTotals, TotalsAtClose
from settlement.models.journal import CyclePart
from settlement.models.liquidity import LiquidityResult
from settlement.models.loans import Loan, LoanOffer, PoolLoan
from settlement.models.penalties import ClientReference, Penalty, PenaltyCorrection, RateConfirmation
from settlement.models.trade_changes import TradeChange
from settlement.models.trades import (
    Batch,
    Claim,
    Detour,
    Registration,
    Trade,
    TradeBlock,
    TradeEvent,
    TradeLoad,
)

__all__ = [
    "Advice",
    "Batch",
    "BrokerClaim",
    "CashBalance",
    "CashSettlement",
    "CashSettlementCorrection",
    "CashSettlementExpense",
    "CashSettlementParty",
    "CashSettlementResponse",
    "CashSettlementReview",
    "Claim",
    "ClientReference",
    "CloseOut",
    "ControlTotals",
    "CorporateAction",
    "CyclePart",
    "Detour",
    "Entitlement",
    "Fail",
    "LiquidityResult",
    "Loan",
    "LoanOffer",
    "Movement",
    "OpenPosition",
    "Penalty",
    "PenaltyCorrection",
    "PoolLoan",
    "RateConfirmation",
    "Registration",
    "RestatedRecord",
    "Restatement",
    "Run",
    "Shortfall",
    "Standstill",
    "TenderOffer",
    "TotalsAtClose",
    "Trade",
    "TradeBlock",
    "TradeChange",
    "TradeEvent",
    "TradeLoad",
]
