"""edgetrack makes a pan-tilt-zoom camera follow a person."""

__version__ = "1.2.0"
