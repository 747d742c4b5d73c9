"""A busy day on real PostgreSQL, Redis, two workers and two beats, with faults chosen by a seed.

``python -m tests.faults.harness SEED`` runs one. It starts every server that it disturbs.
"""
