"""The steps that have run, and what staff do when one cannot."""
