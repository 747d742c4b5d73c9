"""ISO 15022 and the other SWIFT MT messages: their syntax, and one module for each dialect. No Django."""
