from ccvportal.operations.models.closes import DayClose, KeptDetours, KeptReport
from ccvportal.operations.models.timetable import Postponement, StepFailure, StepRun

__all__ = ["DayClose", "KeptDetours", "KeptReport", "Postponement", "StepFailure", "StepRun"]
