"""The catalogue of infractions, and published resolutions."""
