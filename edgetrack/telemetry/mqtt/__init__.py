"""The clients that talk to a broker."""
