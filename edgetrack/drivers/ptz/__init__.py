"""PTZ codecs, their transports and the drivers that join them."""
