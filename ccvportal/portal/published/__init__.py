"""The calendar, the timetable and the parameters, for anyone to read."""
