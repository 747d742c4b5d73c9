from guarantees.models.calls import Call, Charge, Debt, Extension
from guarantees.models.defaults import Default, Draw, Layer
from guarantees.models.determinations import Determination, FundRequirement, Requirement, Snapshot
from guarantees.models.movements import Deposit, Fund, Withdrawal, Yield
from guarantees.models.trials import BacktestResult, Shock, StressResult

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
