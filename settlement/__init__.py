"""Trades, registration, netting, cycles, fails and default."""
