"""A fictional market, made through the real services."""
