"""Instructions to the depository: their pages, what staff do about them, and the depository's feed."""
