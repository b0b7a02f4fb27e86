"""Choosing whom to follow with no operator: by rule, by saved name or by hand-off."""
