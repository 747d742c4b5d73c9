"""Cash settlements, their acceptance, and the public calculator."""
