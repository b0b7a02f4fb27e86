"""Ways to list people that need no network."""
