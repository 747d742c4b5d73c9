"""The depository's statement against the books."""
