from ccvportal.discipline.models.cases import AddedInfraction, Case, Conflict, Entry, Measure, Motion, Seat
from ccvportal.discipline.models.surveillance import (
    Delivery,
    Filing,
    Inspection,
    SpecialAudit,
    Survey,
)

__all__ = [
    "AddedInfraction",
    "Case",
    "Conflict",
    "Delivery",
    "Entry",
    "Filing",
    "Inspection",
    "Measure",
    "Motion",
    "Seat",
    "SpecialAudit",
    "Survey",
]
