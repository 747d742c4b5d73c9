"""The exchanges' FIX sessions."""
