"""Agents' limits and suspensions."""
