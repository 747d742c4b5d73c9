"""A member's file, from its application to its removal."""
