"""Trades, and what an agent may do to them."""
