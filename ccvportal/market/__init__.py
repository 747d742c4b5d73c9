"""Securities, prices and rates."""
