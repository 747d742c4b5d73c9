"""Splits, reverse splits and cash dividends on what the CCV has open or holds (article 376)."""
