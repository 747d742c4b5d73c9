"""Running it for real: processes, health, metrics and backups."""
