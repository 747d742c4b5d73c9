"""A person's prepared downloads."""
