"""Securities, prices, rates and the calendar."""
