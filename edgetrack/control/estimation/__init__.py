"""Where the camera and the person are, and how the camera answers commands."""
