"""The settlement account, and the advices that credit it."""
