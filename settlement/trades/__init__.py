"""Taking in the exchanges' trades, checking and amending them, and saying where each stands."""
