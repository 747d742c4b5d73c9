"""The staff console: the timetable as it runs, and what is open."""
