"""The double-entry books of cash and shares."""
