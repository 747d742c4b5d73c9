"""Cases, the catalogue and published resolutions."""
