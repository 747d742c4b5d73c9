"""An agent's day: trades, positions, instructions and the settlement account."""
