from ccvportal.custody.models.accounts import DepositoryAccounts, OwnAccount

__all__ = [
    "DepositoryAccounts",
    "OwnAccount",
]
