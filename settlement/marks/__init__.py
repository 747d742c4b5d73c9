"""What the exchanges' trades make of the marks."""
