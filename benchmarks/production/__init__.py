"""A followed shot from a fixed camera; docs/measurements.md gives the results."""
