"""Registered accounts, and where the CCV's assets lie."""
