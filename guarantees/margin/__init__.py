"""What each agent must keep in its contributions, and how that figure came about."""
