"""The auditors' search of who did what."""
