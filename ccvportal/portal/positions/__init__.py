"""Positions by security and due date."""
