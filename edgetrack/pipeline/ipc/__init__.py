"""What passes between the daemon's processes: frames in shared memory, and messages."""
