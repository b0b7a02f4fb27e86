"""USB cameras, through the V4L2 controls of their video device."""
