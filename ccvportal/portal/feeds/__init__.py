"""The exchanges' feeds: sending trades and totals, how each feed stands, and what it set aside."""
