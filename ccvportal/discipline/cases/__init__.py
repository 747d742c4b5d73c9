"""The procedure that takes a breach to its resolution."""
