"""The rules of reconciliation: what a statement should show, and why it may not."""
