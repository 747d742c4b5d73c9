"""Borrowed shares (articles 357 to 362 and 370), and the capital's loan to a short pool."""
