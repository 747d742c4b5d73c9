"""Calls and their deadlines."""
