"""Runs a folder of inputs through the real timetable on a simulated clock."""
