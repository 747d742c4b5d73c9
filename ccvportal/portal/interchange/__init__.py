"""Messages with the exchanges and the depository, and the depository's statement against the books."""
