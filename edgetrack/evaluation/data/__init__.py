"""Reads labelled footage."""
