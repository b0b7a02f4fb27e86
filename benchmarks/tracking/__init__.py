"""The default tracker on labelled footage."""
