"""Carries the outbox to people, by e-mail and webhook."""
