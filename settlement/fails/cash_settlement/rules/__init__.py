"""The arithmetic of a cash settlement: no database, clock or I/O."""
