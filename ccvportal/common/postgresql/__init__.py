"""Django's PostgreSQL backend, with what spares a short request some of its work."""
