"""What people look like, and which of them is the target."""
