from guarantees.models.calls import Call, Charge, Debt, Extension
from guarantees.models.clearing_fund import Default, Draw
from guarantees.models.collateral import Deposit, Withdrawal, Yield
from guarantees.models.margin import Determination, FundRequirement, Requirement, Snapshot
from guarantees.models.risk_tests import BacktestResult, Shock, StressResult
from guarantees.words import Fund, Layer

__all__ = [
    "BacktestResult",
    "Call",
    "Charge",
    "Debt",
    "Default",
    "Deposit",
    "Determination",
    "Draw",
    "Extension",
    "Fund",
    "FundRequirement",
    "Layer",
    "Requirement",
    "Shock",
    "Snapshot",
    "StressResult",
    "Withdrawal",
    "Yield",
]
