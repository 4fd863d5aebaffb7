"""Maximum likelihood for the location-scale families, for all groups at once."""
