from ccvportal.custody.models.accounts import DepositoryAccounts, OwnAccount
from ccvportal.custody.models.expectations import Expectation, Fulfilment
from ccvportal.custody.models.instructions import Instruction, InstructionEvent, UninstructedPast
from ccvportal.custody.models.locations import AccountEntry, AccountHolding, Bookmark

__all__ = [
    "AccountEntry",
    "AccountHolding",
    "Bookmark",
    "DepositoryAccounts",
    "Expectation",
    "Fulfilment",
    "Instruction",
    "InstructionEvent",
    "OwnAccount",
    "UninstructedPast",
]
