from ccvportal.registry.models.applications import Application, Submission
from ccvportal.registry.models.member_file import Departure, DepositoryAccounts, Officer, Profile
from ccvportal.registry.models.petitions import Contract, Decision, LimitMethod, LimitRequest

__all__ = [
    "Application",
    "Contract",
    "Decision",
    "Departure",
    "DepositoryAccounts",
    "LimitMethod",
    "LimitRequest",
    "Officer",
    "Profile",
    "Submission",
]
