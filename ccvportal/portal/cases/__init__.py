"""Disciplinary cases."""
