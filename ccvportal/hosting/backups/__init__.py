"""Backups: one ZIP file that restores to either database, whichever it was taken from."""
