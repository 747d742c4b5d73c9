from ccvportal.custody.models.accounts import DepositoryAccounts, OwnAccount
from ccvportal.custody.models.expectations import Expectation, Fulfilment
from ccvportal.custody.models.instructions import Instruction, InstructionEvent, UninstructedPast

__all__ = [
    "DepositoryAccounts",
    "Expectation",
    "Fulfilment",
    "Instruction",
    "InstructionEvent",
    "OwnAccount",
    "UninstructedPast",
]
