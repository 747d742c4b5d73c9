"""The kit that pages and API routes are built from."""
