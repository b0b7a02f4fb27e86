"""Settings that came from a backup."""
