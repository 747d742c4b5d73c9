"""Pages and API routes, one package for each subject."""
