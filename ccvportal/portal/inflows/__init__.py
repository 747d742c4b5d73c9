"""What the books await from the depository, and the credits that it reverses."""
