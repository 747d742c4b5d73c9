"""What spans the apps: the timetable, joined verbs, reports and checks."""
