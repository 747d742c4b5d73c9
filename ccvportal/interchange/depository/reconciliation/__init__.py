"""Setting the depository's statements against the books, and certifying that they agree."""
