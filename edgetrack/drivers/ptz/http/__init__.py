"""What the protocols that put each command in the address of an HTTP GET share."""
