"""The simulated ONVIF camera."""
