"""Uploading files, and the exchanges' feed of trades."""
