"""A busy day on a real installation, fed through HTTP, FIX and the depository's folder, with faults by seed.

``python -m tests.faults.harness SEED [LAST]`` runs one seed, or all up to LAST. It starts every server that
it disturbs.
"""
