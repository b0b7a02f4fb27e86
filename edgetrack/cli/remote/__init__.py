"""Commands that reach devices through a broker."""
