"""Compares results with labels."""
