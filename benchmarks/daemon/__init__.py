"""The real daemon under load, under faults and over time."""
