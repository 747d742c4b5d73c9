"""Market data that arrives by feed. A good row loads with no person, and a doubtful one waits for staff."""
