"""Single-target trackers: pictures in, boxes out, no I/O and no clock."""
