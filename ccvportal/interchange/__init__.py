"""The market's messages, FIX and ISO 20022, and reconciliation with the depository."""
