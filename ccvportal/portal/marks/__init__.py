"""The marks: what set each one, the prices held back, and overrides."""
