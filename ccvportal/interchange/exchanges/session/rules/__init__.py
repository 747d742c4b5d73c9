"""The FIX session layer, apart from sockets, clocks and the database."""
