"""A week that nobody touches: the real processes on PostgreSQL and Redis, against both stand-ins.

``python -m tests.week.harness STANDARD SEED [DAYS]`` runs one. It starts every server that it uses.
"""
