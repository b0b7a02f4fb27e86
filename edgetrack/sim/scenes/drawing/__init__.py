"""Paints the generated room and its people."""
