"""``/api/v1/``: every listing, page, download and action, as JSON."""
