"""What the exchanges are told."""
