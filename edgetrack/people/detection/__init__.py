"""Networks that find bodies and faces in one window of a picture."""
