from guarantees.models.calls import Call, Charge, Debt, Extension
from guarantees.models.clearing_fund import Default, Draw, Layer
from guarantees.models.collateral import Deposit, Fund, Withdrawal, Yield
from guarantees.models.margin import Determination, FundRequirement, Requirement, Snapshot
from guarantees.models.risk_tests import BacktestResult, Shock, StressResult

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
