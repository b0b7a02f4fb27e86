"""A simulated USB camera, together with the kernel's driver for it."""
