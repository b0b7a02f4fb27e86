"""Follows everyone from pass to pass, by place and by look. It does not know who the target is."""
