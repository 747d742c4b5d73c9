"""Obligations that were not met on their day: who is late, and what that costs."""
