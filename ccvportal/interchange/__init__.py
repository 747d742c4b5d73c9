"""The market's own messages, in and out, and the reconciliation with the depository."""
