"""The parameters, the calendar and the timetable in force."""
