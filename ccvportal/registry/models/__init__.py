from ccvportal.registry.models.applications import Application, Submission
from ccvportal.registry.models.member_file import Departure, Officer, Profile
from ccvportal.registry.models.petitions import Contract, Decision, LimitMethod, LimitRequest

__all__ = [
    "Application",
    "Contract",
    "Decision",
    "Departure",
    "LimitMethod",
    "LimitRequest",
    "Officer",
    "Profile",
    "Submission",
]
