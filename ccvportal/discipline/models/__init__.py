from ccvportal.discipline.models.cases import (
    AddedInfraction,
    Case,
    Conflict,
    Consultation,
    Entry,
    Measure,
    Motion,
    Opinion,
    Seal,
    Seat,
)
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
    "Consultation",
    "Delivery",
    "Entry",
    "Filing",
    "Inspection",
    "Measure",
    "Motion",
    "Opinion",
    "Seal",
    "Seat",
    "SpecialAudit",
    "Survey",
]
