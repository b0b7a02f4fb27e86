"""Links detections into tracks, one for each person in view."""
