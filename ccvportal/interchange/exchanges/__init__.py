"""The feeds from the exchanges: their sessions, their reports, and what is set aside."""
