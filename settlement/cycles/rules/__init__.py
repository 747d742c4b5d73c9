"""Netting, cycles and blame as pure rules: no database, clock or I/O."""
