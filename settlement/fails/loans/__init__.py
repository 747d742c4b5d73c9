"""Shares that the CCV borrows for affected buyers, and the capital's loan to a short pool."""
