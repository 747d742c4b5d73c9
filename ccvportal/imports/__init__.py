"""Takes what the reader understood into the books."""
