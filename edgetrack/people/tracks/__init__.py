"""Follows everyone from pass to pass, by place and appearance. It knows of no target."""
