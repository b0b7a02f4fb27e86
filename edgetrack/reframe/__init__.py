"""A followed shot cut from a recording: watch it all, plan the path, then render."""
