from guarantees.models.calls import Call, Charge, Debt, Extension
from guarantees.models.determinations import Determination, FundRequirement, Requirement, Snapshot
from guarantees.models.movements import Deposit, Fund, Withdrawal, Yield
from guarantees.models.trials import BacktestResult, Shock, StressResult

__all__ = [
    "BacktestResult",
    "Call",
    "Charge",
    "Debt",
    "Deposit",
    "Determination",
    "Extension",
    "Fund",
    "FundRequirement",
    "Requirement",
    "Shock",
    "Snapshot",
    "StressResult",
    "Withdrawal",
    "Yield",
]
