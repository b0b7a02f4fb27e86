"""Reading the formats and streams that cameras send."""
