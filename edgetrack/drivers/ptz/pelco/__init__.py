"""Pelco-D."""
