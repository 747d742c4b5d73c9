"""A business day as it closed: what is kept at the close, and the reports read from it afterwards."""
