"""RTSP, MJPEG and other video over a network."""
