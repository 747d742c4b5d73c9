"""Netting and settlement cycles as pure rules: no database, clock or I/O."""
