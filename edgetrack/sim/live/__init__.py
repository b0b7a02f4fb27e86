"""The simulated camera and its surroundings in real time, for the real daemon."""
