"""One reader for users' files. It needs no database."""
