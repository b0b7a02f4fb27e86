"""Video sources and PTZ heads."""
