"""What the set-up page does: it finds, tries and saves a camera while the daemon runs."""
