"""Filings, preventive checks and audits, which find breaches."""
