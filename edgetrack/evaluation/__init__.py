"""Scores on labelled footage."""
