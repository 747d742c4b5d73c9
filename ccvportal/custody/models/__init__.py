from ccvportal.custody.models.accounts import DepositoryAccounts, OwnAccount
from ccvportal.custody.models.expectations import Expectation, Fulfilment

__all__ = [
    "DepositoryAccounts",
    "Expectation",
    "Fulfilment",
    "OwnAccount",
]
