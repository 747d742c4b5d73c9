"""The standards in which messages are written, each dialect in one module."""
