"""Framing and modes: target and time in, camera actions out, no I/O and no clock."""
