"""OpenCV's stock trackers, scored and timed beside ours."""
