"""Where a shot that is cut from the picture goes."""
