"""Dated parameters and the business calendar."""
