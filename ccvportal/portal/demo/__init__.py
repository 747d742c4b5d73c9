"""The demo's clock."""
