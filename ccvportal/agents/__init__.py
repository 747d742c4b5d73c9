"""Agents, their sponsorships, limits, accounts and suspensions."""
