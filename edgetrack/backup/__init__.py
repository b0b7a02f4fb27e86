"""All that a box was told or has measured, in one file, and the way back from it."""

MAX_BYTES = 64_000_000
"""Of the files in a backup, together."""
