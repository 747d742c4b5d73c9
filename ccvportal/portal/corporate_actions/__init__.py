"""Splits and dividends."""
