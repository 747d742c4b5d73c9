"""Fees and monthly statements."""
