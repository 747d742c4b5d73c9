"""Assigning each side to a clearing agent and registering it, or rejecting it."""
