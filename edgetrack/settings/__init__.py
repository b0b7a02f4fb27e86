"""The settings file: one module per table."""

from pathlib import Path

DEFAULT_PATH = Path("/etc/edgetrack/edgetrack.toml")
