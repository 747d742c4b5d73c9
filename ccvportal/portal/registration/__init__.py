"""Claims of a wrong registration, and rejected trades."""
