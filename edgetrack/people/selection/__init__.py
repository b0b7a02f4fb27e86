"""Choosing whom to follow, by a tap or a rule, and tying that selection to a person."""
