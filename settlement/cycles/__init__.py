"""Netting, and the cycles that settle delivery against payment."""
