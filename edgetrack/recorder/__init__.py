"""Records the last minutes of a daemon, packs them for support, and runs them again."""
