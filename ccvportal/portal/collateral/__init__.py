"""Deposits, withdrawals, and what the funds hold."""
