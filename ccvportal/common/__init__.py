"""What every app stands on: users, money, the clock, the lock, refusals, audit and the outbox."""
