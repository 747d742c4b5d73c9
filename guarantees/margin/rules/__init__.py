"""The arithmetic of margin: no database, clock or I/O."""
