"""Filings, preventive checks and special audits."""
