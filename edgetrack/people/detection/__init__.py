"""Neural networks that find bodies and faces in one picture, on OpenCV's dnn module."""
