"""The infractions, and the measures that each earns."""
