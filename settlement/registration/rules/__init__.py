"""The decisions of registration as pure rules: no database, clock or I/O. Agents go by their codes."""
