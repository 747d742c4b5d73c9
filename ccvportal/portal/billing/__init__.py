"""Pages and API routes for statements, payments, tariffs and documents on request."""
