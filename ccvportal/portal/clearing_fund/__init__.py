"""What members have borne of defaults."""
