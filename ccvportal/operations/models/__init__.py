from ccvportal.operations.models.timetable import Postponement, StepFailure, StepRun

__all__ = ["Postponement", "StepFailure", "StepRun"]
