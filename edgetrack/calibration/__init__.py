"""Measures a camera from its own picture: directions, speeds, field of view and delay."""
