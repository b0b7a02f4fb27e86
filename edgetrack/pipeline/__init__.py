"""The daemon's processes, the ring between them and their supervision."""
