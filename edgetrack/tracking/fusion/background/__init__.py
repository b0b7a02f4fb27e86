"""The scene without the target, and what differs from it."""
