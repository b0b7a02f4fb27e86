"""Finds out, before the daemon runs, what would stop it from working."""
