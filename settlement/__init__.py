"""Trades, registration, netting, cycles, fails and default."""

# This keeps the import paths of earlier releases working.
import ccvportal  # noqa: F401
