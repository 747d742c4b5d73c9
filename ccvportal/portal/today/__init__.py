"""Hoy, an agent's home page."""
