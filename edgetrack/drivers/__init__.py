"""Video sources and PTZ cameras."""
