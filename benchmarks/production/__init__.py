"""A followed shot from a fixed camera; docs/production.md gives the results."""
