"""Open fails, penalties, loans and cash settlements."""
