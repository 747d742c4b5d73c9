"""ISO 20022 messages to download, and the advices that came in."""
