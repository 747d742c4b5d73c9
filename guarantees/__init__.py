"""Margin, calls, the three funds and the waterfall."""
