"""Ways to describe someone in numbers, each with its own log odds that two are one person."""
