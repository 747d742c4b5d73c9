"""Filings, breaches, cases and sanctions."""
