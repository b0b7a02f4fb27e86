"""Cameras and capture cards on this box, through V4L2."""
