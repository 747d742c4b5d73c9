"""The back-test and the stress test."""
