"""A stand-in depository. It keeps its own books, and knows the CCV only through messages."""
