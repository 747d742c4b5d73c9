"""Margin, calls, the three funds and the waterfall."""

# This keeps the import paths of earlier releases working.
import ccvportal  # noqa: F401
