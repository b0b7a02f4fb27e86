"""Commands that run or examine the daemon."""
