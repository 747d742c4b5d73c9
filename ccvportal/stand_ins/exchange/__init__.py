"""A stand-in for an exchange: it plays trades into a FIX session."""
