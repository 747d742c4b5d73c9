"""Agents' limits, suspensions and standing assignments."""
