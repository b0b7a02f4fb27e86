"""The simulated camera under control: following, framing and stopping."""
