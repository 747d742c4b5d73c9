"""The messages to and from the depository: keeping, sending and applying them, and their folder."""
