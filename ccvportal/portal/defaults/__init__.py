"""The default workspace, and rehearsals."""
