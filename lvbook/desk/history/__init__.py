"""Many days of one asset."""
