"""What the depository says came in: which payment each advice is, and where it goes."""
