"""Simulated cameras that take bytes from a serial line or a socket: VISCA and Pelco-D."""
