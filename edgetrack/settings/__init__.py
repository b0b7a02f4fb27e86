"""The settings file: one module per table."""
