"""Commands that talk to a camera directly."""
